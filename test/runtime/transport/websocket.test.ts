import { once } from "node:events";
import { createServer } from "node:http";
import { connect as connectSocket } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { loadOf } from "../../support/internals.js";
import { failureOf, recordingLogger, testConnect, testServer } from "../../support/peers.js";
import { eventually } from "../../support/till.js";
import { ca, identity } from "../../support/tls.js";

function whoServer(options = {}) {
  const server = testServer(options);
  server.register("who", (_payload, { connection }) => ({
    status: 200,
    payload: JSON.stringify({ name: connection.certificate?.subject.CN, state: connection.state }),
  }));
  return server;
}

const ask = async (connection) => JSON.parse(Buffer.from((await connection.dispatch("who")).payload).toString());

/** The HTTP status of an upgrade request that a page of this origin makes. */
function upgradeStatus(address, origin) {
  const socket = new WebSocket(address, { origin });
  return new Promise((resolve) => {
    socket.on("open", () => resolve(101));
    socket.on("unexpected-response", (_request, response) => resolve(response.statusCode));
    socket.on("error", () => {});
  }).finally(() => socket.terminate());
}

describe("origins", () => {
  test("a page is refused unless it is the server's own or listed", async () => {
    const logger = recordingLogger();
    const address = await whoServer({ logger }).listen("ws://127.0.0.1:0", { origins: ["https://App.example:443"] });

    expect(await upgradeStatus(address, "https://app.example")).toBe(101);
    expect(await upgradeStatus(address, address.replace("ws", "http"))).toBe(101);
    for (const origin of ["https://other.example", "http://app.example", "https://app.example:8443", "null"]) {
      expect(await upgradeStatus(address, origin), origin).toBe(403);
    }
    expect(logger.of("warn")[0].fields.origin).toBe("https://other.example");
  });

  test("a star lists every page", async () => {
    const address = await whoServer().listen("ws://127.0.0.1:0", { origins: ["*"] });
    expect(await upgradeStatus(address, "https://other.example")).toBe(101);
  });

  test.each([[["app.example"]], [["https://app.example/page"]], ["https://app.example"]])(
    "%j is not a list of origins",
    async (origins) => {
      await expect(whoServer().listen("ws://127.0.0.1:0", { origins })).rejects.toThrow(/option origins must be/);
    },
  );
});

test("a listener answers on its own path alone, and errors never show a query", async () => {
  const address = await whoServer().listen("ws://127.0.0.1:0/rpc");
  expect(address).toMatch(/^ws:\/\/127\.0\.0\.1:\d+\/rpc$/);
  expect(await ask(await testConnect(`${address}?token=secret`))).toEqual({ state: {} });

  const failure = await failureOf(testConnect(`${address}/other?token=secret`));
  expect(failure).toMatchObject({ name: "Unavailable", message: expect.stringContaining("404") });
  expect(failure.message).not.toContain("secret");
  expect((await fetch(address.replace("ws", "http"))).status).toBe(426);
});

test("an address with a fragment is refused before a socket is opened", async () => {
  const address = await whoServer().listen("ws://127.0.0.1:0");
  await expect(testConnect(`${address}/#token`)).rejects.toThrow(/^The address "[^t]+#…" must have the form ws:/);
});

test("wss takes mutual TLS and an HMAC key", async () => {
  const server = whoServer({ hmacKey: "key", tls: { ...identity("server"), ca, requestCert: true } });
  const address = await server.listen("wss://localhost:0");
  const connection = await testConnect(address, { hmacKey: "key", tls: { ...identity("client"), ca } });
  expect((await ask(connection)).name).toBe("billing");
  expect((await failureOf(testConnect(address, { hmacKey: "key" }))).message).toMatch(/certificate/);
});

test("an HTTP server shares its port, and hands on what it knows of the user", async () => {
  const server = whoServer();
  const upgrade = await server.upgradeHandler();
  const site = createServer((_request, response) => response.end("a page"));
  site.on("upgrade", (request, socket, head) => upgrade(request, socket, head, { path: request.url }));
  await once(site.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void site.close());
  const host = `127.0.0.1:${site.address().port}`;

  expect(await ask(await testConnect(`ws://${host}/live`))).toEqual({ state: { path: "/live" } });
  await server.close();
  expect((await failureOf(testConnect(`ws://${host}/live`))).message).toBe("The server is closing");
  expect(await (await fetch(`http://${host}/`)).text()).toBe("a page");
});

test("a socket that never asks for an upgrade is dropped", async () => {
  const address = await whoServer({ connectTimeoutMs: 50 }).listen("ws://127.0.0.1:0");
  const socket = connectSocket(Number(new URL(address).port), "127.0.0.1").resume();
  await once(socket, "close");
  expect(socket.bytesRead).toBe(0);
});

test("a message past the limit closes its own link only", async () => {
  const address = await whoServer({ maxPayload: 1024 }).listen("ws://127.0.0.1:0");
  const other = await testConnect(address);
  const socket = new WebSocket(address).on("error", () => {});
  await once(socket, "open");
  socket.send(Buffer.alloc(2 ** 20));

  expect((await once(socket, "close"))[0]).toBe(1009);
  expect(await ask(other)).toEqual({ state: {} });
});

describe("a message that is only begun", () => {
  async function begin(options, size) {
    const logger = recordingLogger();
    const server = whoServer({ logger, ...options });
    const address = await server.listen("ws://127.0.0.1:0", { wire: "jsonrpc" });
    const socket = new WebSocket(address).on("error", () => {});
    onTestFinished(() => socket.terminate());
    await once(socket, "open");
    if (size > 0) socket.send(" ".repeat(size), { fin: false });
    return { socket, load: loadOf(server), lastLine: () => logger.lines.at(-1).message };
  }

  test("ends its link after frameTimeoutMs", async () => {
    const { socket, lastLine } = await begin({ frameTimeoutMs: 20 }, 10);
    await once(socket, "close");
    expect(lastLine()).toMatch(/silent in the middle of a frame/);
  });

  test("counts towards maxTotalBytes until it is whole, which a ping does not", async () => {
    const { socket, load } = await begin({}, 0);
    socket.ping("are you there?");
    await once(socket, "pong");
    expect(load.bytes).toBe(0);
    socket.send(" ".repeat(200_000), { fin: false });
    await eventually(() => expect(load.bytes).toBeGreaterThan(200_000));
    socket.send('{"jsonrpc":"2.0","id":1,"method":"who"}');
    expect(JSON.parse((await once(socket, "message"))[0]).result).toEqual({ state: {} });
    expect(load.bytes).toBe(0);
  });

  test("ends its link when it is large and the server is past maxTotalBytes", async () => {
    const { socket, load, lastLine } = await begin({ maxTotalBytes: 1_500_000 }, 2_000_000);
    await once(socket, "close");
    expect([lastLine(), load.bytes]).toEqual([expect.stringContaining("maxTotalBytes"), 0]);
  });
});
