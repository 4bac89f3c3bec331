import { RpcError, type ServerOptions, Status } from "petrel-rpc";
import { describe, expect, test, vi } from "vitest";
import { generate } from "../../../../support/generate.js";
import { aborted, failureOf, recordingLogger, testConnect, testServer } from "../../../../support/peers.js";
import { frame, rawClient } from "../../../../support/plain-peer.js";

const { Shop, OutOfStock, Elsewhere } = await generate(`
  message Line { quantity: int = 1 @min(1) }
  message Order { lines: Line[] = 1 }
  status OutOfStock = 4001 { sku: string = 1 }
  status Elsewhere = 4002
  service Shop {
    rpc place(Order): Line throws OutOfStock
    rpc watch(): stream Line
    notify viewed()
  }
  service Other { rpc other() throws Elsewhere }`);

async function start(place = (order) => order.lines[0], options: ServerOptions = {}) {
  const logger = recordingLogger();
  const server = testServer({ logger, ...options });
  server.add(Shop, { place, watch: () => [], viewed() {} });
  server.register("echo", (payload) => ({ status: 200, payload }));
  const address = await server.listen("tcp://127.0.0.1:0");
  const peer = await rawClient(address);
  const ask = (name: string, payload: string | Uint8Array = "") => {
    peer.write(frame(0, 1, name, payload));
    return peer.frame();
  };
  return { server, address, logger, peer, ask };
}

test("a script calls a typed service in JSON, and a wrong payload leaves the connection usable", async () => {
  const place = vi.fn((order) => order.lines[0]);
  const { ask } = await start(place);
  const wrong = await ask("Shop.place", '{"lines":[{"quantity":1},{"quantity":0}]}');
  expect(wrong.status).toBe(Status.Invalid);
  expect(JSON.parse(wrong.payload).issues).toEqual([{ path: "lines[1].quantity", message: expect.any(String) }]);
  for (const junk of ["{", "[]", Buffer.of(0xff)]) expect((await ask("Shop.place", junk)).status).toBe(Status.Invalid);
  expect(place).not.toHaveBeenCalled();
  expect(await ask("Shop.place", '{"lines":[{"quantity":2}]}')).toMatchObject({
    status: 200,
    payload: '{"quantity":2}',
  });
});

test.each([
  ["nope", "", Status.UnknownMethod],
  ["", "", Status.EmptyName],
  ["Shop.watch", "", Status.Unsupported],
  ["Shop.viewed", "", Status.Unsupported],
  ["PROTOCHECK", "", Status.ProtocolMismatch],
])("%j with %j gets %d, and the connection goes on", async (name, payload, status) => {
  const { ask } = await start();
  expect(await ask(name, payload)).toMatchObject({ status, name });
  expect((await ask("echo", "hi")).payload).toBe("hi");
});

describe("what a handler throws", () => {
  const throwing = (thrown) => () => {
    throw thrown;
  };

  test.each([
    [new OutOfStock({ sku: "A-1" }), { sku: "A-1" }],
    [new RpcError(Status.Unauthenticated, "who?"), { message: "who?" }],
    [new RpcError(Status.Denied, "no", { cause: new Error("private") }), { message: "no" }],
    [new RpcError(Status.Invalid, "odd"), { message: "odd" }],
    [new RpcError(Status.Busy, "later", { retryAfterMs: 5 }), { message: "later", retryAfterMs: 5 }],
  ])("reaches the caller: %s", async (thrown, payload) => {
    const { ask, logger } = await start(throwing(thrown));
    const reply = await ask("Shop.place");
    expect([reply.status, JSON.parse(reply.payload)]).toEqual([thrown.status, payload]);
    expect(logger.of("error")).toEqual([]);
  });

  const disclosable = ["Unauthenticated", "Denied", "Invalid", "Busy"];
  const system = Object.entries(Status).filter(([name]) => !disclosable.includes(name));
  test.each([
    ["an exception", new Error("private")],
    ["a string", "private"],
    ["an undeclared status", new Elsewhere()],
    ["a number that would crash Go", new RpcError(404, "private")],
    ...system.map(([name, status]) => [name, new RpcError(status, "private")]),
  ])("is an empty 500, and goes to the log: %s", async (_, thrown) => {
    const { ask, logger } = await start(throwing(thrown));
    expect(await ask("Shop.place")).toMatchObject({ status: 500, payload: "" });
    expect(logger.of("error")).toMatchObject([{ fields: { err: thrown, method: "Shop.place" } }]);
  });

  test.each([
    ["response", () => ({ quantity: 0 })],
    ["status", throwing(new OutOfStock({ sku: 1 }))],
  ])("is a 500 for an invalid %s", async (_, place) => {
    const { ask, logger } = await start(place);
    expect(await ask("Shop.place")).toMatchObject({ status: 500, payload: "" });
    expect(logger.of("error")).toHaveLength(1);
  });

  test("is a 500 for a refusal that came from a call of its own", async () => {
    const inner = testServer();
    inner.register("busy", throwing(new RpcError(Status.Busy, "private")));
    const connection = await testConnect(inner);
    const met = await failureOf(connection.dispatch("busy", 7 as never));
    expect(met.name).toBe("Invalid");
    const { ask } = await start(throwing(met));
    expect(await ask("Shop.place")).toMatchObject({ status: 500, payload: "" });
  });

  test("is printed to standard error without a logger, and nothing else is", async () => {
    const printed = vi.spyOn(console, "error").mockImplementation(() => {});
    const { ask } = await start(throwing(new Error("private")), { logger: undefined, maxPayload: 5 });
    await ask("Shop.place");
    await ask("echo", "too large");
    expect(printed.mock.calls).toEqual([expect.arrayContaining([new Error("private")])]);
    printed.mockRestore();
  });
});

test("an untyped handler chooses its status, but never one that Go does not know", async () => {
  const { server, ask } = await start();
  server.register("as", (payload) => ({ status: Number(Buffer.from(payload).toString()), payload: "x" }));
  for (const status of [200, 501, 1025, 65535])
    expect(await ask("as", `${status}`)).toMatchObject({ status, payload: "x" });
  for (const status of [0, 201, 404, 1024, 65536, 1500.5, NaN, Status.Unavailable]) {
    expect(await ask("as", `${status}`)).toMatchObject({ status: 500, payload: "" });
  }
});

test("register refuses names that are reserved, taken, empty or too long", () => {
  const server = testServer();
  const register = (name) => () => server.register(name, () => ({ status: 200 }));
  register("a")();
  expect(register("a")).toThrow("already");
  for (const name of ["PROTOCHECK", "rpc.x"]) expect(register(name)).toThrow("reserved");
  for (const name of ["", "é".repeat(128)]) expect(register(name)).toThrow("1 to 255 bytes");
});

test("requests sent together run one at a time, and are answered in order after a half-close", async () => {
  const { server, peer } = await start();
  const events: string[] = [];
  server.register("slow", async (payload) => {
    events.push(`begin ${payload[0]}`);
    await new Promise(setImmediate);
    events.push(`end ${payload[0]}`);
    return { status: 200, payload };
  });
  const frames = (status) => [1, 2].map((n) => frame(status, 2 ** 32 - n, "slow", Buffer.of(n)));
  peer.socket.end(Buffer.concat(frames(0)));
  expect(await peer.rest()).toEqual(Buffer.concat(frames(200)));
  expect(events).toEqual(["begin 1", "end 1", "begin 2", "end 2"]);
});

test("an oversized frame gets 402 by its declared length, and closes that connection only", async () => {
  const { address, server, ask, logger } = await start(undefined, { maxPayload: 8 });
  const other = await rawClient(address);
  other.write(frame(0, 5, "echo", "123456789").subarray(0, 15));
  expect(await other.rest()).toEqual(frame(402, 5, "echo", "9 > 8"));
  expect(server.stats().echo.calls).toBe(0);
  expect(logger.of("warn")).toMatchObject([{ message: expect.stringContaining("maxPayload of 8") }]);
  expect((await ask("echo", "12345678")).status).toBe(200);
});

test("silence in the middle of a frame ends the connection", async () => {
  const { ask, peer } = await start(undefined, { frameTimeoutMs: 30 });
  await ask("echo");
  peer.write(frame(0, 2, "echo", "hello").subarray(0, -1));
  expect(await peer.frame()).toMatchObject({ status: 498, payload: expect.stringContaining("frameTimeoutMs") });
  expect(await peer.rest()).toHaveLength(0);
});

test("a handler's signal fires when its caller disappears", async () => {
  const { server, peer } = await start();
  const reason = new Promise((resolve) => {
    server.register("wait", async (_, call) => {
      peer.socket.destroy();
      resolve(await aborted(call.signal));
      return { status: 200 };
    });
  });
  peer.write(frame(0, 1, "wait"));
  expect(await reason).toMatchObject({ name: "Cancelled" });
});

test("a peer that asks and never reads stalls itself, and nobody else", async () => {
  const { server, address, ask } = await start();
  const large = Buffer.alloc(2 ** 20);
  server.register("large", () => ({ status: 200, payload: large }));
  const greedy = await rawClient(address);
  greedy.socket.pause();
  greedy.write(...Array(200).fill(frame(0, 1, "large")));
  await vi.waitFor(() => expect(server.stats().large.calls).toBeGreaterThan(0), 10_000);
  for (let turn = 0; turn < 20; turn++) expect((await ask("echo")).status).toBe(200);
  expect(server.stats().large.calls).toBeLessThan(50);
});

test("onConnect finishes before the first call, cannot call a plain client, and may refuse it", async () => {
  let callBack: RpcError | undefined;
  const onConnect = async (link) => {
    if (callBack) throw new RpcError(Status.Denied, "full");
    callBack = await failureOf(link.dispatch("hello"));
    link.state.quantity = 7;
  };
  const { ask, address } = await start((_, call) => call.connection.state, { onConnect });
  expect((await ask("Shop.place")).payload).toBe('{"quantity":7}');
  expect(callBack?.name).toBe("Unsupported");
  const second = await rawClient(address);
  second.write(frame(0, 1, "echo"));
  expect(await second.rest()).toEqual(frame(Status.Denied, 1, "echo", '{"message":"full"}'));
});

describe("close", () => {
  test("delivers the reply in progress, and is not held up by idle or silent peers", async () => {
    const { server, address, peer } = await start(undefined, { graceMs: Infinity, connectTimeoutMs: Infinity });
    const [idle, silent] = [await rawClient(address), await rawClient(address)];
    idle.write(frame(0, 1, "echo"));
    await idle.frame();
    server.register("last", async () => {
      server.close();
      await Promise.all([idle.rest(), silent.rest()]);
      return { status: 200, payload: "done" };
    });
    peer.write(frame(0, 1, "last"));
    expect(await peer.rest()).toEqual(frame(200, 1, "last", "done"));
    await server.closed;
    await expect(rawClient(address)).rejects.toThrow("ECONNREFUSED");
    await expect(server.listen(address)).rejects.toThrow("has been closed");
  });

  test("ends within its grace, and fires the signal of a handler that is still at work", async () => {
    const { server, peer } = await start();
    let signal: AbortSignal | undefined;
    server.register("stuck", (_, call) => {
      signal = call.signal;
      server.close({ graceMs: 20 });
      return new Promise(() => {});
    });
    peer.write(frame(0, 1, "stuck"));
    await server.closed;
    expect(signal?.aborted).toBe(true);
    expect(await peer.rest()).toHaveLength(0);
  });
});
