import { type Call, RpcError, Status } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { collect, failureOf, recordingLogger } from "../../support/peers.js";
import { connectTill, Empty, eventually, gate, never, quickRetries, serveTill } from "../../support/till.js";

function busy(retryAfterMs?: number): never {
  throw new RpcError(Status.Busy, "Not now", { retryAfterMs });
}

function drop(call: Call) {
  call.connection.close({ graceMs: 0 });
  return never();
}

/** A handler that does one thing the first time, and another from then on. */
function atFirst<Request>(
  first: (request: Request, call: Call) => unknown,
  later = (request: Request): unknown => request,
) {
  let isFirst = true;
  return (request: Request, call: Call) => {
    if (!isFirst) return later(request);
    isFirst = false;
    return first(request, call);
  };
}

const joined = async (items: AsyncIterable<string>) => (await collect(items)).join(" ");

describe("a call that did not run", () => {
  test("is retried for any method, no sooner than retryAfterMs", async () => {
    let refusedAt = 0;
    const refuse = () => {
      refusedAt = performance.now();
      busy(60);
    };
    const { address } = await serveTill({ pay: atFirst(refuse, () => String(performance.now() - refusedAt)) });
    const { till } = await connectTill(address);
    expect(Number(await till.pay("a"))).toBeGreaterThanOrEqual(59);
  });

  test.each([
    [{ ...quickRetries }, 6],
    [{ ...quickRetries, maxAttempts: 3 }, 3],
    [false as const, 1],
  ])("with retry %j is tried %i times", async (retry, times) => {
    const { address, ran } = await serveTill({ pay: () => busy() });
    const { till } = await connectTill(address, { retry });
    expect(await failureOf(till.pay("a"))).toMatchObject({ name: "Busy", message: "Not now" });
    expect(ran).toHaveLength(times);
  });

  test.each([
    [20_000, { timeoutMs: 15_000 }],
    [3_600_000, {}],
  ])("gets the Busy at once when a wait of %i ms is too long for %j", async (retryAfterMs, options) => {
    const { address, ran } = await serveTill({ pay: () => busy(retryAfterMs) });
    const { till } = await connectTill(address);
    expect(await failureOf(till.pay("a", options))).toMatchObject({ name: "Busy", retryAfterMs });
    expect(ran).toHaveLength(1);
  });

  test("is not retried once the budget is spent, until successes have earned some back", async () => {
    const { address, ran } = await serveTill({ pay: () => busy() });
    const { till } = await connectTill(address, { retry: { ...quickRetries, budget: 5 } });
    const payments = () => ran.filter((entry) => entry === "pay a").length;
    await Promise.all(Array.from({ length: 50 }, () => failureOf(till.pay("a"))));
    expect(payments()).toBe(55);
    await Promise.all(Array.from({ length: 25 }, () => till.look("b")));
    await failureOf(till.pay("a"));
    expect(payments()).toBe(58);
  });

  test("can be cancelled, or closed, between attempts", async () => {
    const { address, ran } = await serveTill({ pay: () => busy(20_000) });
    const { till, connection } = await connectTill(address);
    const controller = new AbortController();
    const calls = [failureOf(till.pay("a", { signal: controller.signal })), failureOf(till.pay("b"))];
    await till.look("both have been refused");
    controller.abort();
    await connection.close();
    expect((await Promise.all(calls)).map(({ name }) => name)).toEqual(["Cancelled", "Unavailable"]);
    expect(ran).toHaveLength(3);
  });

  test("sends its stream of requests again from the start, reading the source once", async () => {
    const { address, ran } = await serveTill({ count: atFirst(() => busy(), joined) });
    const { till } = await connectTill(address);
    // Several windows long, so that some of it is sent twice and the rest once.
    const words = Array.from({ length: 2000 }, (_, index) => String(index).padStart(500, "."));
    expect((await till.count(words.values())) === words.join(" ")).toBe(true);
    expect(ran).toEqual(["count", "count"]);
  });
});

describe("a call that may have run", () => {
  test("is retried only if it is idempotent", async () => {
    const dropOnce = () => atFirst((_, call) => drop(call));
    const { address, ran } = await serveTill({ pay: dropOnce(), look: dropOnce() });
    const { till } = await connectTill(address);
    expect((await failureOf(till.pay("a"))).name).toBe("ReadFailed");
    expect(await till.look("b")).toBe("b");
    expect(ran).toEqual(["pay a", "look b", "look b"]);
  });

  test.each([
    [quickRetries, 6],
    [false as const, 1],
  ])("with retry %j is tried %i times", async (retry, times) => {
    const { address, ran } = await serveTill({ look: (_, call) => drop(call) });
    const { till } = await connectTill(address, { retry });
    expect((await failureOf(till.look("a"))).name).toBe("ReadFailed");
    expect(ran).toHaveLength(times);
  });

  test("never ends in a status that says it did not", async () => {
    const gone = await serveTill({ look: () => gone.server.close({ graceMs: 0 }).then(never) });
    const overloaded = await serveTill({
      look: atFirst(
        (_, call) => drop(call),
        () => busy(),
      ),
    });
    for (const [{ address }, last] of [
      [gone, "Unavailable"],
      [overloaded, "Busy"],
    ] as const) {
      const { till } = await connectTill(address);
      expect(await failureOf(till.look("a"))).toMatchObject({ name: "ReadFailed", cause: { name: last } });
    }
  });

  test("is not retried after an answer", async () => {
    const { address, ran } = await serveTill({
      pay: () => Promise.reject(new Empty()),
      look: () => Promise.reject(new RpcError(Status.Unavailable)),
    });
    const { till } = await connectTill(address);
    expect((await failureOf(till.pay("a"))).name).toBe("Empty");
    expect((await failureOf(till.look("b"))).name).toBe("HandlerFailed");
    expect(ran).toEqual(["pay a", "look b"]);
  });

  test("with a stream of requests is sent again whole if it is idempotent", async () => {
    const readOneAndDrop = async (items: AsyncIterable<string>, call: Call) => {
      for await (const _ of items) await drop(call);
    };
    const { address, ran } = await serveTill({ count: readOneAndDrop, recount: atFirst(readOneAndDrop, joined) });
    const { till } = await connectTill(address);
    expect((await failureOf(till.count(["a", "b"]))).name).toBe("ReadFailed");
    expect(await till.recount(["a", "b", "c"].values())).toBe("a b c");
    expect(ran).toEqual(["count", "recount", "recount"]);
  });

  test("with a stream of responses is retried only before the first item", async () => {
    const { address, ran, cut } = await serveTill({
      browse: atFirst(
        (_, call) => drop(call),
        async function* () {
          yield "first";
          await never();
        },
      ),
    });
    const { till } = await connectTill(address);
    const items = till.browse("a")[Symbol.asyncIterator]();
    expect((await items.next()).value).toBe("first");
    await cut();
    expect((await failureOf(items.next())).name).toBe("ReadFailed");
    expect(ran).toEqual(["browse a", "browse a"]);
  });
});

describe("across a graceful restart", () => {
  test("calls in progress finish, and the others reach the new server once each and in order", async () => {
    const held = gate();
    const old = await serveTill({ pay: (text) => held.opened.then(() => text) });
    const { till } = await connectTill(old.address, { retry: { ...quickRetries, maxAttempts: 1000 } });
    const inProgress = till.pay("early");
    await till.look("it has arrived");
    // The client has yet to hear of this, so it writes what follows to the old server.
    const closing = old.server.close();
    const late = Promise.all([
      till.ring("1"),
      till.ring("2"),
      till.pay("late"),
      till.count(["a", "b"]),
      till.ring("3"),
    ]);
    const next = await serveTill({}, {}, old.address);
    expect(await late).toEqual([undefined, undefined, "late", "a b", undefined]);
    held.open();
    expect(await inProgress).toBe("early");
    await closing;
    expect(old.ran).toEqual(["pay early", "look it has arrived"]);
    await eventually(() => expect(next.ran).toEqual(["ring 1", "ring 2", "pay late", "count", "ring 3"]));
  });

  test("a notification that finds no server is logged, since its caller has gone", async () => {
    const { address, server } = await serveTill();
    const logger = recordingLogger();
    const { till } = await connectTill(address, { logger });
    server.close();
    await till.ring("a");
    const dropped = () => logger.of("warn").filter(({ message }) => message === "A notification was dropped");
    await eventually(() => expect(dropped()).toMatchObject([{ fields: { method: "Till.ring" } }]));
  });
});

test.each([
  [{ retry: true }, "The option retry must be false or an object."],
  [{ retry: { maxAttempts: 0 } }, "The option maxAttempts must be a whole number above 0"],
  [{ retry: { attempts: 2 } }, 'did you mean "maxAttempts"?'],
  [{ onStateChange: "log" }, "The option onStateChange must be a function."],
])("%j is refused", async (options, message) => {
  await expect(connectTill((await serveTill()).address, options as never)).rejects.toThrow(message);
});
