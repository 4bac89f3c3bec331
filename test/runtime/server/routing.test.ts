// The fallback, `call.request`, the status page, idle links and a socket's mode.
import { once } from "node:events";
import { statSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { RpcError, Status } from "petrel-rpc";
import { expect, onTestFinished, test, vi } from "vitest";
import { tempProject } from "../../support/cli.js";
import { collect, failureOf, testServer } from "../../support/peers.js";
import {
  connectTill,
  eventually,
  gate,
  serveTill,
  Till,
  TillClient,
  tillHandlers,
  tillOnWire,
  wires,
} from "../../support/till.js";

const text = (bytes) => Buffer.from(bytes).toString();
const nameIt = (payload, { name }) => ({ status: 200, payload: JSON.stringify([name, text(payload)]) });
const allWires = [
  ...wires,
  { title: "gotalk", wire: "gotalk" },
  { title: "gRPC", wire: "grpc", at: "http://127.0.0.1:0" },
];

test.each(allWires)("a fallback gets each name that nothing else serves, on $title", async (choice) => {
  const { server, connection, till } = await tillOnWire(choice, {}, {});
  server.fallback(nameIt);
  server.register("/a.B/Later", () => ({ status: 200, payload: "[1]" }));
  const answers = [await connection.dispatch("/a.B/Any", "[2]"), await connection.dispatch("/a.B/Later", "[]")];
  expect([...answers.map(({ payload }) => text(payload)), await till.pay("a")]).toEqual([
    '["/a.B/Any","[2]"]',
    "[1]",
    "a",
  ]);
  expect(Object.keys(server.stats())).not.toContain("/a.B/Any");
});

test("a fallback takes notifications, but no stream, no reserved name, and nothing that onConnect adds", async () => {
  const seen = [];
  const server = testServer();
  server.fallback((payload, call) => nameIt(payload, call, seen.push(call.name)));
  expect(() => server.fallback(nameIt)).toThrow("already");
  const { till, connection } = await connectTill(server);
  await till.ring("a");
  expect((await failureOf(collect(till.list("a")))).name).toBe("UnknownMethod");
  expect((await connection.dispatch("rpc.discover")).status).toBe(Status.UnknownMethod);
  expect(seen).toEqual(["Till.ring"]);

  const accepted = gate();
  const late = testServer({ onConnect: (link) => accepted.opened.then(() => link.add(Till, tillHandlers())) });
  late.fallback(nameIt);
  const paid = (await connectTill(late, { wire: "jsonrpc" })).till.pay("own");
  setTimeout(accepted.open, 20);
  expect(await paid).toBe("own");
});

test.each(allWires)("an interceptor reads the request that the handler gets, on $title", async (choice) => {
  const seen = [];
  const look = async (call, next) => {
    if (call.name === "Till.quote") seen.push(call.request);
    if (call.request === "no") throw new RpcError(Status.Denied);
    await next();
    seen.push(call.request);
  };
  const quote = (price) => ({ cents: Number(price === seen[0]) });
  const { till } = await tillOnWire(choice, { quote }, { interceptors: [look] });
  expect([await till.quote({ cents: 7 }), await till.pay("a"), (await failureOf(till.pay("no"))).name]).toEqual([
    { cents: 1 },
    "a",
    "Denied",
  ]);
  expect(seen).toEqual([{ cents: 7 }, { cents: 7 }, "a"]);
});

test("a stream of requests and an unknown name have no request, and a bad one is Invalid to its caller", async () => {
  const seen = [];
  const { server } = await serveTill({}, { interceptors: [(call, next) => next(seen.push(call.request))] });
  const { till, connection } = await connectTill(server);
  expect(await till.count(["a"])).toBe("a");
  const statuses = [await connection.dispatch("missing"), await connection.dispatch("Till.quote", Uint8Array.of(255))];
  expect([statuses.map(({ status }) => status), seen]).toEqual([
    [Status.UnknownMethod, Status.Invalid],
    [undefined, undefined],
  ]);
});

test("rpc.serverInfo is answered only with reflection", async () => {
  const before = Date.now();
  const { connection, till } = await connectTill((await serveTill({}, { reflection: true })).server, {
    wire: "jsonrpc",
  });
  await till.pay("a");
  const { methods, metrics, startTime } = JSON.parse(text((await connection.dispatch("rpc.serverInfo")).payload));
  expect([methods, metrics]).toEqual([
    Object.values(Till.methods)
      .map(({ name }) => name)
      .sort(),
    { rpc_requests: 1, rpc_errors: 0 },
  ]);
  expect(Math.abs(Date.parse(startTime) - before)).toBeLessThan(60_000);
  const shut = await connectTill((await serveTill()).server);
  expect((await shut.connection.dispatch("rpc.serverInfo")).status).toBe(Status.UnknownMethod);
});

test("the status page shows methods and links, and their names as text", async () => {
  const { server, address } = await serveTill({}, { hmacKey: { "<i>key</i>": "secret" } });
  server.register('<script>"&', () => ({ status: 4001 }));
  await (await connectTill(address, { hmacKey: "secret" })).connection.dispatch('<script>"&');
  const site = createServer(await server.statusHandler());
  await once(site.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void site.close().closeAllConnections());
  const url = `http://127.0.0.1:${site.address().port}`;
  const page = await (await fetch(url)).text();
  expect(page).toContain("<td>&#60;script&#62;&#34;&#38;</td><td>1</td><td>1</td>");
  expect(page).toMatch(/Links: 1<.*<td>tcp:..127.0.0.1:\d+<.td><td>Petrel<.td><td>&#60;i&#62;key/s);
  expect([/<script|<i>/.test(page), (await fetch(url, { method: "POST" })).status]).toEqual([false, 405]);
});

test("a link with no call for idleTimeoutMs is closed, and its client dials again when it has one", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] });
  onTestFinished(() => void vi.useRealTimers());
  const slow = gate();
  const server = testServer({ idleTimeoutMs: 5000 });
  server.add(Till, tillHandlers({ look: (one) => slow.opened.then(() => one) }));
  const { till, connection } = await connectTill(server);
  const [link] = server.connections;
  const looked = till.look("a");
  await till.pay("after it");
  await vi.advanceTimersByTimeAsync(12_000);
  slow.open();
  await looked;
  await vi.advanceTimersByTimeAsync(4900);
  expect([...server.connections]).toEqual([link]);
  await vi.advanceTimersByTimeAsync(200);
  expect([[...server.connections], await link.closed]).toEqual([[], undefined]);
  vi.useRealTimers();
  await eventually(async () => expect(await new TillClient(connection).pay("b")).toBe("b"));
});

test.each([0o600, 0o666])("a Unix socket gets the mode %i, which no other address takes", async (mode) => {
  const path = join(tempProject(), "socket");
  const { server } = await serveTill({}, {}, `unix://${path}`, { mode });
  expect(statSync(path).mode & 0o777).toBe(mode);
  await expect(server.listen("tcp://127.0.0.1:0", { mode })).rejects.toThrow("for a unix:// address");
  await expect(server.listen(`unix://${path}2`, { mode: "600" })).rejects.toThrow("such as 0o660");
});
