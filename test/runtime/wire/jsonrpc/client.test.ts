import { tmpdir } from "node:os";
import { attempt, batch, connect, Server, Status } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import {
  Calc,
  CalcClient,
  calcHandlers,
  calcServer,
  connectCalc,
  Jammed,
  Overflow,
  rawServer,
  result,
} from "../../../support/jsonrpc.js";
import { collect, failureOf } from "../../../support/peers.js";
import { eventually, gate, quickRetries } from "../../../support/till.js";
import { ca, identity } from "../../../support/tls.js";

const text = (bytes: Uint8Array) => Buffer.from(bytes).toString();

describe.each([
  ["tcp://127.0.0.1:0", "jsonrpc"],
  ["tcp://127.0.0.1:0", "jsonrpc-lsp"],
  ["tcp://127.0.0.1:0", "jsonrpc-1.0"],
  ["tls://localhost:0", "jsonrpc"],
  [`unix://${tmpdir()}/petrel-jsonrpc-${process.pid}.sock`, "jsonrpc-lsp"],
  ["ws://127.0.0.1:0", "jsonrpc"],
  ["http://127.0.0.1:0/rpc", undefined],
  ["http://127.0.0.1:0", "jsonrpc-1.0"],
  ["https://localhost:0", undefined],
])("%s with the wire %s", (at, wire) => {
  const isTls = /^(tls|https)/.test(at);
  const isHttp = at.startsWith("http");

  async function pair(handlers = {}, serverOptions = {}, options = {}) {
    const served = calcServer({ ...(isTls && { tls: identity("server") }), ...serverOptions }, handlers);
    const address = await served.server.listen(at, { wire });
    const client = await connectCalc(address, { wire, retry: quickRetries, ...(isTls && { tls: { ca } }), ...options });
    return { ...served, ...client };
  }

  test("carries values, notifications and typed statuses", async () => {
    const { calc, seen, server } = await pair();
    const value = { text: "é\n世界 😀 }\\", list: [null, 1.5], large: "x".repeat(200_000) };
    expect(await calc.echo(value)).toEqual(value);
    expect(await calc.search({ limit: 3 })).toEqual({ limit: 3 });
    expect(await calc.fail("not at all")).toBeUndefined();
    await calc.update([1]);
    await eventually(() => expect(seen).toEqual([[1]]));

    const overflow = await failureOf(calc.subtract({ minuend: 1001, subtrahend: 0 }));
    expect([overflow instanceof Overflow, overflow.details]).toEqual([true, { limit: 1000 }]);
    expect(await failureOf(calc.fail("jam"))).toBeInstanceOf(Jammed);
    expect(await failureOf(calc.fail("deny"))).toMatchObject({ name: "Denied", message: "Not for you" });
    expect((await failureOf(calc.fail("crash"))).name).toBe("HandlerFailed");
    expect((await failureOf(collect(calc.count(1)))).name).toBe("Unsupported");
    expect(server.stats().fail).toMatchObject({ calls: 4, failures: 3 });
  });

  test("untyped payloads are the JSON text of params and result", async () => {
    const { connection, server } = await pair();
    server.register("raw", (payload) => ({ status: payload.length > 2 ? 200 : 2001, payload }));
    const reply = await connection.dispatch("raw", "[12345678901234567890,\n1.0]");
    expect([reply.status, text(reply.payload)]).toEqual([200, "[12345678901234567890, 1.0]"]);
    const refusal = await connection.dispatch("raw", "{}");
    expect([refusal.status, text(refusal.payload)]).toEqual([2001, "{}"]);
    expect((await connection.dispatch("nothing")).status).toBe(Status.UnknownMethod);
    for (const payload of ['1,"id":2', '[1],"id":2', "5"]) {
      expect((await failureOf(connection.dispatch("raw", payload))).name).toBe("Invalid");
    }
  });

  test("a message past either end's limits fails its own call alone", async () => {
    const limits = { maxPayload: 2000, maxDepth: 5 };
    const deep = [[[[[[[[[1]]]]]]]]];
    for (const ends of [
      [limits, {}],
      [{}, limits],
    ]) {
      const sum = () => 3;
      const { calc, server } = await pair({ getData: () => deep, sum }, ...ends);
      const failures = [calc.echo("x".repeat(300_000)), ends[0] === limits ? calc.echo(deep) : calc.getData()];
      const [large, nested, fine] = await Promise.all([...failures.map(failureOf), calc.sum([])]);
      expect([large.name, large.message]).toEqual(["TooLarge", expect.stringContaining("maxPayload of 2000")]);
      expect([nested.name, nested.message, fine]).toEqual(["Invalid", expect.stringContaining("maxDepth (5)"), 3]);
      await server.close();
    }
  });

  test("each call of a batch has its own outcome", async () => {
    const { calc, seen } = await pair();
    const [sum, overflow] = await Promise.all(
      batch(() => [calc.sum([1, 2]), attempt(calc.subtract({ minuend: 1001, subtrahend: 0 })), calc.hello(7)]),
    );
    expect([sum, overflow.error.name]).toEqual([3, "Overflow"]);
    await eventually(() => expect(seen).toEqual([7]));
  });

  test("closing the server delivers the replies in progress", async () => {
    const [started, finish] = [gate(), gate()];
    const sum = async () => {
      started.open();
      await finish.opened;
      return 1;
    };
    const { calc, server } = await pair({ sum }, {}, { retry: false });
    const slow = calc.sum([]);
    await started.opened;
    const closed = server.close();
    expect((await failureOf(calc.getData())).name).toBe("Unavailable");
    finish.open();
    expect(await slow).toBe(1);
    await closed;
  });

  test("a call that is cut off may have run, and its handler's signal fires", async () => {
    const { calc, server, seen } = await pair();
    const failure = failureOf(calc.hang());
    await eventually(() => expect(seen).toEqual(["hanging"]));
    await server.close({ graceMs: 0 });
    expect([(await failure).name, seen]).toEqual(["ReadFailed", ["hanging", "Cancelled"]]);
  });

  test("a refusal by onConnect reaches the caller", async () => {
    const { calc } = await pair({}, { onConnect: () => calcHandlers().fail("deny") }, { retry: false });
    expect(await failureOf(calc.getData())).toMatchObject({ name: "Denied", message: "Not for you" });
  });

  if (isHttp || wire !== "jsonrpc-1.0") {
    test("cancelling a call fires its handler's signal", async () => {
      const { calc, seen } = await pair();
      const controller = new AbortController();
      const failure = failureOf(calc.hang({ signal: controller.signal }));
      await eventually(() => expect(seen).toEqual(["hanging"]));
      controller.abort();
      expect((await failure).name).toBe("Cancelled");
      await eventually(() => expect(seen).toEqual(["hanging", "Cancelled"]));
      expect(await calc.sum([1])).toBe(1);
    });
  }

  if (!isHttp && wire !== "jsonrpc-1.0") {
    test("a client queues what would fill the server, so that its cancels still get through", async () => {
      const { calc, seen } = await pair({}, { maxHeldBytes: 3000 }, { maxHeldBytes: 3000 });
      const controllers = [0, 1, 2, 3].map(() => new AbortController());
      for (const { signal } of controllers) attempt(calc.hang({ signal }));
      const last = calc.sum([1]);
      await eventually(() => expect(seen).toEqual(["hanging", "hanging"]));
      for (const controller of controllers.reverse()) controller.abort();
      expect(await last).toBe(1);
      await eventually(() => expect(seen).toEqual(["hanging", "hanging", "Cancelled", "Cancelled"]));
    });
  }

  if (!isHttp) {
    test("handlers call their peer back while other calls wait their turn", async () => {
      const sum = (numbers, call) => new CalcClient(call.connection).sum(numbers);
      const { calc, connection } = await pair({ sum }, { maxCalls: 1 });
      connection.add(Calc, calcHandlers());
      expect(await Promise.all([1, 2, 3].map((number) => calc.sum([number, 1])))).toEqual([2, 3, 4]);
      expect((await failureOf(calc.sum([], { metadata: { a: "b" } }))).name).toBe("Unsupported");
      expect(await calc.sum([], { metadata: { traceparent: "00" } })).toBe(0);
    });
  }
});

test("a batch is one message, through interceptors too, and is answered in any order", async () => {
  const interceptors = [async (_call, next) => void (await Promise.resolve().then(next))];
  const { calc, peer } = await rawServer({ interceptors });
  const calls = Promise.all(batch(() => [calc.sum([1]), calc.hello(7), calc.getData()]));
  const sent = await peer.next();
  expect(sent).toEqual([
    { jsonrpc: "2.0", id: 1, method: "sum", params: [[1]] },
    { jsonrpc: "2.0", method: "notify_hello", params: [7] },
    { jsonrpc: "2.0", id: 2, method: "get_data" },
  ]);
  peer.send(JSON.stringify([result(2, "b"), result("1", 9), result(1, 1)]));
  expect(await calls).toEqual([1, undefined, "b"]);
});

test("a server that takes no batches fails the batch's calls", async () => {
  const { calc, peer } = await rawServer();
  const failures = Promise.all(batch(() => [calc.sum([1]), calc.getData()]).map(failureOf));
  await peer.next();
  peer.send('{"jsonrpc":"2.0","id":null,"error":{"code":-32600,"message":"No batches"}}');
  expect((await failures).map(({ message }) => message)).toEqual(["No batches", "No batches"]);
});

test("positionalParams sends fields in the order of their numbers", async () => {
  const { calc, peer } = await rawServer({ positionalParams: true });
  for (const call of [calc.subtract({ subtrahend: 1, minuend: 5 }), calc.search({ text: "a" })]) attempt(call);
  expect((await peer.next()).params).toEqual([5, 1]);
  expect((await peer.next()).params).toEqual([null, "a"]);
});

test.each([
  [{ error: { code: -32000, message: "Gas", data: [1] } }, { name: "UnknownStatus", status: -32000, details: [1] }],
  [{ error: { code: 200, message: "Odd" } }, { name: "HandlerFailed", message: "Odd" }],
  [{ error: { code: "x" } }, { name: "HandlerFailed" }],
  [
    { error: "divide by zero", result: null },
    { name: "HandlerFailed", message: "divide by zero" },
  ],
  [{ error: { code: -32602, message: "No", data: { issues: 5 } } }, { name: "Invalid", message: "No" }],
  [{ error: { code: 4001, message: "", data: { limit: "x" } } }, { name: "Invalid" }],
  [{ result: "5" }, { name: "Invalid" }],
  [{}, { name: "Invalid" }],
])("the foreign answer %j is a clear failure", async (answer, expected) => {
  const { calc, peer } = await rawServer();
  const failure = failureOf(calc.subtract({ minuend: 1, subtrahend: 1 }));
  peer.send(JSON.stringify({ jsonrpc: "2.0", id: (await peer.next()).id, ...answer }));
  expect(await failure).toMatchObject(expected);
});

test("an oversized reply that does not say whose it is fails the open calls", async () => {
  const { calc, peer } = await rawServer({ maxPayload: 100 });
  const failure = failureOf(calc.getData());
  peer.send(JSON.stringify({ result: "x".repeat(200), id: (await peer.next()).id }));
  expect((await failure).name).toBe("TooLarge");
});

test("a server at maxConnections is tried again", async () => {
  const { server, logger } = calcServer({ maxConnections: 1 });
  const address = await server.listen("tcp://127.0.0.1:0", { wire: "jsonrpc" });
  const first = await connectCalc(address, { wire: "jsonrpc" });
  await first.calc.sum([]);
  const second = await connectCalc(address, { wire: "jsonrpc", retry: { maxAttempts: 100 } });
  const sum = second.calc.sum([2]);
  await eventually(() => expect(logger.of("warn")[0].message).toMatch(/maxConnections/));
  await first.connection.close();
  expect(await sum).toBe(2);
});

test.each([
  [{ hmacKey: "key" }, /hmacKey/],
  [{ plainPeers: false }, /plainPeers/],
])("%j is an error with every JSON-RPC listener, handler and client", async (options, message) => {
  const server = new Server(options);
  const attempts = [
    ...["tcp://127.0.0.1:0", "ws://127.0.0.1:0", "stdio:"].flatMap((address) => [
      server.listen(address, { wire: "jsonrpc" }),
      connect(address, { ...options, wire: "jsonrpc-lsp" }),
    ]),
    server.listen("http://127.0.0.1:0"),
    connect("http://127.0.0.1:0", options),
    connect(server, { wire: "jsonrpc" }),
    server.httpHandler(),
    server.fetchHandler(),
    server.upgradeHandler({ wire: "jsonrpc" }),
  ];
  await Promise.all(attempts.map((made) => expect(made).rejects.toThrow(message)));
});
