import { once } from "node:events";
import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { calcServer, rawClient, rawServer, request, result, withLength } from "../../../support/jsonrpc.js";
import { eventually } from "../../../support/till.js";

async function raw(wire = "jsonrpc", options = {}, handlers = {}) {
  const served = calcServer(options, handlers);
  const address = await served.server.listen("tcp://127.0.0.1:0", { wire });
  return { ...served, address, peer: await rawClient(address) };
}

const line = (text: string) => `${text}\n`;
const framings = [
  ["jsonrpc", line],
  ["jsonrpc-lsp", withLength],
] as const;

test.each([
  ...framings,
  ["jsonrpc", (text) => text],
  ["jsonrpc", (text) => `\r\n ${text}\r\n`],
  ["jsonrpc-lsp", (text) => withLength(text).toLowerCase().replace("\r\n", "\r\nContent-Type: x; charset=utf-8\r\n")],
  ["jsonrpc-lsp", (text) => `Content-Type: x; charset=utf8\r\n${withLength(text).replace(" ", "\t")}`],
])("%s reads messages that arrive a byte at a time", async (wire, frame) => {
  const { peer } = await raw(wire);
  for (const byte of Buffer.from(frame(request(1, "echo", ['é\\"}'])) + frame(request(2, "sum", [2])))) {
    peer.socket.write(Uint8Array.of(byte));
    await setImmediate();
  }
  expect([await peer.next(), await peer.next()]).toEqual([result(1, 'é\\"}'), result(2, 2)]);
});

test.each(["before", "after"])("jsonrpc-lsp refuses another charset, named %s the length", async (place) => {
  const { peer, seen } = await raw("jsonrpc-lsp");
  const type = "Content-Type: application/vscode-jsonrpc; charset=latin1\r\n";
  const message = withLength(request(1, "notify_hello", [1]));
  peer.socket.write(place === "before" ? type + message : message.replace("\r\n", `\r\n${type}`));
  expect((await peer.next()).error).toMatchObject({ code: -32700, data: { message: expect.stringMatching(/utf-8/) } });
  expect([await peer.next(), seen]).toEqual([undefined, []]);
});

test("a cancel ends the call with exactly that id", async () => {
  const { peer } = await raw();
  const ids = ["0", '""', "1", '"1"', "9007199254740992", "9007199254740993"];
  for (const id of ids) peer.send(`{"jsonrpc":"2.0","method":"hang","id":${id}}`);
  for (const [index, id] of [...ids.entries()].reverse()) {
    const [cancel, code] =
      index % 2 ? [`"rpc.cancel","params":[${id}]`, 65499] : [`"$/cancelRequest","params":{"id":${id}}`, -32800];
    peer.send(`{"jsonrpc":"2.0","method":${cancel}}`);
    expect(await peer.nextText()).toContain(`"id":${id},"error":{"code":${code},`);
  }
});

test.each(framings)("%s refuses an oversized message before it has all come, and goes on", async (wire, frame) => {
  const { peer } = await raw(wire, { maxPayload: 1000 });
  const whole = frame(JSON.stringify({ params: ["x".repeat(5000)] }));
  peer.socket.write(whole.slice(0, 1500));
  expect(await peer.next()).toMatchObject({
    id: null,
    error: { code: 402, message: expect.stringMatching(/maxPayload of 1000/) },
  });
  peer.socket.write(whole.slice(1500) + frame(request(1, "sum", [1])));
  expect(await peer.next()).toEqual(result(1, 1));
});

test.each([
  ["jsonrpc", "[".repeat(5000)],
  ["jsonrpc-lsp", "x".repeat(5000)],
  ["jsonrpc-lsp", "Content-Length: 99999999999999999999\r\n\r\n"],
  ["jsonrpc-lsp", `Content-Length: 5\r\n${"A: b\r\n".repeat(100)}`],
])("%s ends endless input with an error, and serves others", async (wire, input) => {
  const { peer, address } = await raw(wire, { maxPayload: 1000, maxHeldBytes: 2000 });
  peer.socket.write(input);
  expect([(await peer.next()).error.code, await peer.next()]).toEqual([402, undefined]);
  const other = await rawClient(address);
  other.socket.write((wire === "jsonrpc" ? line : withLength)(request(1, "sum", [1])));
  expect(await other.next()).toEqual(result(1, 1));
});

test("the limits hold inside a batch and for a batch as a whole", async () => {
  const { peer } = await raw("jsonrpc", { maxCalls: 3, maxObjects: 200_000 });
  const deep = `{"jsonrpc":"2.0","method":"echo","params":${"[".repeat(100_000)}${"]".repeat(100_000)},"id":1}`;
  peer.send(`[${deep},${request(2, "sum", [2])}]`);
  expect(await peer.next()).toMatchObject([{ id: 1, error: { code: -32602 } }, result(2, 2)]);
  const wide = request(3, "echo", [Array(150_000).fill([])]);
  peer.send(`[${wide},${wide}]`);
  expect((await peer.next()).map(({ error }) => error?.data.message)).toEqual([
    undefined,
    expect.stringMatching(/maxObjects/),
  ]);
  peer.send("[1,1,1,1]");
  expect(await peer.next()).toMatchObject({
    id: null,
    error: { code: 402, message: expect.stringMatching(/maxCalls/) },
  });
});

test.each(framings)("%s answers silence or an end in the middle of a message", async (wire, frame) => {
  const { peer, address } = await raw(wire, { frameTimeoutMs: 20 });
  const other = await rawClient(address);
  peer.socket.write(frame(request(1, "sum", [1])).slice(0, -5));
  other.socket.end(frame(request(1, "sum", [1])).slice(0, -5));
  for (const one of [peer, other])
    expect([(await one.next()).error.code, await one.next()]).toEqual([-32700, undefined]);
});

test("a script that half-closes still gets its answers, even behind onConnect", async () => {
  const sum = () => setImmediate(5);
  const { peer } = await raw("jsonrpc", { onConnect: () => new Promise((done) => setTimeout(done, 20)) }, { sum });
  peer.socket.end(request(1, "sum", []));
  expect([await peer.next(), await peer.next()]).toEqual([result(1, 5), undefined]);
});

test.each(framings)("%s runs nothing that a web page posts to its port", async (wire, frame) => {
  for (const path of ["", "x".repeat(2000)]) {
    const { peer, seen } = await raw(wire, { maxPayload: 1000 });
    peer.socket.write(`POST /${path} HTTP/1.1\r\nHost: localhost\r\n${frame(request(undefined, "notify_hello", [1]))}`);
    expect([await peer.next(), seen]).toEqual([undefined, []]);
  }
});

test("a peer that sends requests and never reads stalls itself", async () => {
  let ran = 0;
  const getData = () => ++ran && "x".repeat(100_000);
  const { peer, address } = await raw("jsonrpc", { maxHeldBytes: 10_000 }, { getData });
  peer.socket.pause();
  peer.socket.write(Array.from({ length: 400 }, (_, id) => line(request(id, "get_data"))).join(""));
  await eventually(() => expect(ran).toBeGreaterThan(0));
  const other = await rawClient(address);
  other.send(request(1, "sum", [1]));
  await other.next();
  expect(ran).toBeLessThan(300);
  peer.socket.resume();
  for (let id = 0; id < 400; id++) expect((await peer.nextText()).slice(0, 40)).toContain(`"id":${id},"result"`);
});

test("past maxHeldBytes a request is Busy if the reply that a handler needs may lie behind it", async () => {
  const sum = async (_numbers, call) => (await call.connection.dispatch("back")).status;
  const { peer } = await raw("jsonrpc", { maxHeldBytes: 100 }, { sum });
  peer.send(request(1, "sum", []));
  const { id } = await peer.next();
  peer.send(`${request(2, "get_data")}\n${JSON.stringify(result(id, null))}`);
  expect(await peer.next()).toMatchObject({ id: 2, error: { code: 65429, data: { retryAfterMs: 100 } } });
  expect(await peer.next()).toEqual(result(1, 200));
});

test("the responses that wait for the end of a batch are bounded", async () => {
  const { peer } = await raw("jsonrpc", { maxHeldBytes: 25_000 }, { getData: () => "x".repeat(10_000) });
  peer.send(`[${[1, 2, 3, 4].map((id) => request(id, "get_data"))},${request(5, "sum", [])}]`);
  expect((await peer.next()).map(({ error }) => error?.code)).toEqual([undefined, undefined, 402, 402, undefined]);
});

test("responses are never answered", async () => {
  const { peer } = await raw();
  peer.send('{"jsonrpc":"2.0","id":null,"error":{"code":65503,"message":""}}\n[{"id":5,"result":1}]');
  peer.send(request(1, "sum", [1]));
  expect(await peer.next()).toEqual(result(1, 1));
});

test.each(framings)("a client of %s passes over stray output", async (wire, frame) => {
  const { calc, peer } = await rawServer({ wire });
  const sum = calc.sum([]);
  const { id } = await peer.next();
  peer.socket.write(`listening\n{ a: 1\n[info] "x\n42\n\nkey: value\n50%... ${frame(JSON.stringify(result(id, 5)))}`);
  expect(await sum).toBe(5);
  calc.hello(1);
  expect((await peer.next()).method).toBe("notify_hello");
});

test.each(["jsonrpc", "jsonrpc-lsp"])("over WebSocket, %s has one text message for each of its own", async (wire) => {
  const socket = new WebSocket(await calcServer().server.listen("ws://127.0.0.1:0", { wire }));
  onTestFinished(() => socket.terminate());
  const messages = [];
  socket.on("message", (data, isBinary) => messages.push([String(data), isBinary]));
  await once(socket, "open");
  socket.send(JSON.stringify(JSON.parse(request(1, "sum", [1])), undefined, 2));
  socket.send(request(2, "sum", [2]));
  await eventually(() => expect(messages).toEqual([1, 2].map((id) => [JSON.stringify(result(id, id)), false])));
});
