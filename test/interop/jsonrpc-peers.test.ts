import { execFile } from "node:child_process";
import { once } from "node:events";
import { createServer, connect as dial } from "node:net";
import { promisify } from "node:util";
import jayson from "jayson";
import { batch } from "petrel-rpc";
import { describe, expect, onTestFinished, test } from "vitest";
import {
  CancellationTokenSource,
  createMessageConnection,
  ResponseError,
  SocketMessageReader,
  SocketMessageWriter,
} from "vscode-jsonrpc/node";
import { WebSocket, WebSocketServer } from "ws";
import { Calc, CalcClient, calcHandlers, calcServer, connectCalc, listening, Overflow } from "../support/jsonrpc.js";
import { failureOf } from "../support/peers.js";
import { eventually } from "../support/till.js";

describe.each(["http", "tcp", "ws"])("jayson over %s", (scheme) => {
  async function jaysonClient(version: number) {
    const { server, seen } = calcServer();
    const address = await server.listen(`${scheme}://127.0.0.1:0`, { wire: "jsonrpc" });
    const ws = scheme === "ws" ? new WebSocket(address) : undefined;
    if (ws) await once(ws, "open");
    const place = { host: "127.0.0.1", port: Number(new URL(address).port), version };
    const client = ws ? jayson.client.websocket({ ws, version }) : jayson.client[scheme](place);
    const send = (...args) =>
      new Promise((resolve, reject) =>
        client.request(...args, (error, answer) => (error ? reject(error) : resolve(answer))),
      );
    return { client, send, seen };
  }

  test("calls our server", async () => {
    const { client, send, seen } = await jaysonClient(2);
    expect((await send("subtract", [42, 23])).result).toBe(19);
    expect((await send("subtract", { minuend: 1001, subtrahend: 1 })).error).toMatchObject({ data: { limit: 1000 } });
    const answers = await send([client.request("sum", [1, 2]), client.request("nothing", [])]);
    expect(answers).toMatchObject([{ result: 3 }, { error: { code: -32601 } }]);
    client.request("notify_hello", [7], null, () => {});
    await eventually(() => expect(seen).toEqual([7]));
  });

  // jayson's WebSocket client recognises only 2.0 responses, whatever version it sends.
  if (scheme !== "ws") {
    test("calls our server in 1.0", async () => {
      const { send } = await jaysonClient(1);
      expect(await send("subtract", [42, 23])).toMatchObject({ result: 19, error: null });
    });
  }

  test.each([
    [2, "jsonrpc"],
    [1, "jsonrpc-1.0"],
  ])("serves our client in version %i", async (version, wire) => {
    const seen = [];
    const methods = {
      subtract: ([a, b], done) =>
        a > 1000 ? done({ code: 4001, message: "", data: { limit: 1 } }) : done(null, a - b),
      notify_hello: (params, done) => done(null, seen.push(params)),
    };
    const theirs = new jayson.Server(methods, { version });
    const listener = scheme === "tcp" ? theirs.tcp() : theirs.http();
    if (scheme === "ws") theirs.websocket({ wss: new WebSocketServer({ server: listener }) });
    const address = (await listening(listener)).replace("http", scheme);
    const { calc } = await connectCalc(address, { wire, positionalParams: true });
    const [difference, overflow, unknown] = batch(() => [
      calc.subtract({ minuend: 42, subtrahend: 23 }),
      failureOf(calc.subtract({ minuend: 1001, subtrahend: 1 })),
      failureOf(calc.getData()),
    ]);
    expect([await difference, (await unknown).name]).toEqual([19, "UnknownMethod"]);
    expect(await overflow).toBeInstanceOf(Overflow);
    await calc.hello(7);
    await eventually(() => expect(seen).toEqual([[7]]));
  });
});

test("curl needs only a content type", async () => {
  const address = await calcServer().server.listen("http://127.0.0.1:0/rpc");
  const body = '{"jsonrpc":"2.0","id":1,"method":"subtract","params":[42,23]}';
  const flags = ["--noproxy", "*", "-H", "Content-Type: application/json", "-d", body];
  expect((await promisify(execFile)("curl", [...flags, address])).stdout).toBe('{"jsonrpc":"2.0","id":1,"result":19}');
});

function vscodeOn(socket) {
  const connection = createMessageConnection(new SocketMessageReader(socket), new SocketMessageWriter(socket));
  onTestFinished(() => {
    connection.dispose();
    socket.destroy();
  });
  connection.listen();
  return connection;
}

test("vscode-jsonrpc calls our server, cancels, and is called back", async () => {
  const { server, seen } = calcServer({}, { getData: (call) => new CalcClient(call.connection).echo("é") });
  const address = await server.listen("tcp://127.0.0.1:0", { wire: "jsonrpc-lsp" });
  const theirs = vscodeOn(dial(Number(new URL(address).port), "127.0.0.1"));
  theirs.onRequest("echo", (text) => `${text}!`);
  expect(await theirs.sendRequest("subtract", 42, 23)).toBe(19);
  expect(await theirs.sendRequest("get_data")).toBe("é!");
  const overflow = theirs.sendRequest("subtract", { minuend: 1001, subtrahend: 1 });
  await expect(overflow).rejects.toMatchObject({ code: 4001, data: { limit: 1000 } });
  await theirs.sendNotification("notify_hello", 7);
  const source = new CancellationTokenSource();
  const hanging = theirs.sendRequest("hang", source.token);
  source.cancel();
  await expect(hanging).rejects.toMatchObject({ code: -32800 });
  expect(seen).toEqual([7, "hanging", "Cancelled"]);
});

test("vscode-jsonrpc serves our client, sees its cancel, and calls it back", async () => {
  const listener = createServer();
  const accepted = once(listener, "connection");
  const address = (await listening(listener)).replace("http", "tcp");
  const { calc, connection } = await connectCalc(address, { wire: "jsonrpc-lsp" });
  connection.add(Calc, calcHandlers());
  const theirs = vscodeOn((await accepted)[0]);
  const seen = [];
  theirs.onRequest("subtract", ({ minuend }) => new ResponseError(4001, "Too much", { limit: minuend }));
  theirs.onRequest("get_data", () => theirs.sendRequest("sum", 1, 2));
  theirs.onNotification("notify_hello", (number) => seen.push(number));
  theirs.onRequest("hang", (token) => {
    seen.push("hanging");
    return new Promise((resolve) => token.onCancellationRequested(() => resolve(seen.push("cancelled"))));
  });
  expect(await calc.getData()).toBe(3);
  expect(await failureOf(calc.subtract({ minuend: 5, subtrahend: 1 }))).toMatchObject({ details: { limit: 5 } });
  expect((await failureOf(calc.sum([]))).name).toBe("UnknownMethod");
  await calc.hello(7);
  const controller = new AbortController();
  const hanging = failureOf(calc.hang({ signal: controller.signal }));
  await eventually(() => expect(seen).toEqual([7, "hanging"]));
  controller.abort();
  await hanging;
  await eventually(() => expect(seen).toEqual([7, "hanging", "cancelled"]));
});
