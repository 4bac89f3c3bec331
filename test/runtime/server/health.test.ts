import { once } from "node:events";
import { get as httpGet } from "node:http";
import { get as httpsGet } from "node:https";
import { connect as connectSocket } from "node:net";
import { text } from "node:stream/consumers";
import { setImmediate as pause } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { recordingLogger } from "../../support/peers.js";
import { connectTill, eventually, gate, serveTill } from "../../support/till.js";
import { ca, identity } from "../../support/tls.js";

const portOf = (address: string) => Number(new URL(address).port);

async function check(address: string, path = "/healthz") {
  const get = /^(tls|wss|https):/.test(address) ? httpsGet : httpGet;
  const [response] = await once(
    get({ host: "127.0.0.1", port: portOf(address), path, ca, servername: "localhost", agent: false }),
    "response",
  );
  return `${response.statusCode} ${await text(response)}`;
}

async function openSocket(address: string) {
  const socket = connectSocket({ port: portOf(address), host: "127.0.0.1", noDelay: true });
  await once(socket, "connect");
  return socket;
}

describe.each([
  ["tcp", "nothing", {}],
  ["tcp", "a key", { hmacKey: "key", plainPeers: false }],
  ["tls", "a key", { hmacKey: "key", tls: identity("server") }],
  ["http", "nothing", {}],
  ["https", "nothing", { tls: identity("server") }],
  ["ws", "a key", { hmacKey: "key" }],
  ["wss", "nothing", { tls: identity("server") }],
])("a %s port with %s", (scheme, _, options) => {
  test("answers GET /healthz and bears bare probes, with no line of log and none of the user's code", async () => {
    const logger = recordingLogger();
    let hooks = 0;
    const hook = () => void hooks++;
    const { address, server } = await serveTill(
      {},
      { ...options, logger, onConnect: hook, interceptors: [hook] },
      `${scheme}://127.0.0.1:0`,
    );
    const [closed, reset] = [await openSocket(address), await openSocket(address)];
    expect(await check(address)).toBe("200 ok\n");
    await once(closed.end().resume(), "close");
    reset.resetAndDestroy();
    expect(await check(address, "/healthz?from=test")).toBe("200 ok\n");
    expect(await check(address)).toBe("200 ok\n");
    await server.close();
    expect([logger.lines, hooks]).toEqual([[], 0]);
  });
});

test.each(["petrel-0.36", "jsonrpc", "jsonrpc-lsp"] as const)(
  "bare probes of a %s port leave no warning",
  async (wire) => {
    const logger = recordingLogger();
    const { address, server } = await serveTill({}, { logger }, undefined, { wire });
    const [reset, closed] = [await openSocket(address), await openSocket(address)];
    reset.resetAndDestroy();
    await once(closed.end().resume(), "close");
    await server.close();
    expect(logger.lines.filter(({ level }) => level !== "debug")).toEqual([]);
  },
);

test("a check may arrive a byte at a time", async () => {
  const socket = await openSocket((await serveTill()).address);
  const answer = text(socket);
  for (const letter of "GET /healthz ") await pause(socket.write(letter));
  expect(await answer).toMatch(/^HTTP\/1.1 200 OK\r\n/);
});

test.each(["/", "/healthy"])("GET %s is no check, and is logged", async (path) => {
  const logger = recordingLogger();
  expect(await check((await serveTill({}, { logger })).address, path)).toMatch(/^404 This address speaks Petrel/);
  expect(logger.of("warn")).toHaveLength(1);
});

test("checks pass while a server sheds calls, and fail as soon as it begins to close", async () => {
  const held = gate();
  const { address, server, ran } = await serveTill({ pay: () => held.opened.then(() => "paid") }, { maxTotalCalls: 1 });
  const paid = (await connectTill(address)).till.pay("a");
  await eventually(() => expect(ran).toHaveLength(1));
  expect(await check(address)).toBe("200 ok\n");
  server.close();
  await expect(check(address)).rejects.toThrow("ECONNREFUSED");
  held.open();
  expect(await paid).toBe("paid");
});

test.each(["http", "ws"])("a %s port reads a request that names a whole URL", async (scheme) => {
  const { address } = await serveTill({}, {}, `${scheme}://127.0.0.1:0`);
  expect(await check(address, `http://127.0.0.1:${portOf(address)}/healthz?a`)).toBe("200 ok\n");
});

test.each([
  ["tcp", {}],
  ["tls", { tls: identity("server") }],
  ["http", {}],
  ["ws", {}],
])("checks pass on a %s port that is at maxConnections", async (scheme, options) => {
  const held = gate();
  const pay = () => held.opened.then(() => "paid");
  const { address, ran } = await serveTill({ pay }, { ...options, maxConnections: 1 }, `${scheme}://localhost:0`);
  const how = { retry: false, ...("tls" in options && { tls: { ca } }) };
  const paid = (await connectTill(address, how)).till.pay("a");
  await eventually(() => expect(ran).toHaveLength(1));
  const second = connectTill(address, how).then(({ till }) => till.look("b"));
  await expect(second).rejects.toThrow("maxConnections (1)");
  for (let count = 0; count < 20; count++) expect(await check(address)).toBe("200 ok\n");
  held.open();
  expect(await paid).toBe("paid");
});
