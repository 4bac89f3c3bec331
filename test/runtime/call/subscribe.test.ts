import { attempt, RpcError, Status, subscribe } from "petrel-rpc";
import { describe, expect, test, vi } from "vitest";
import { aborted, collect, failureOf } from "../../support/peers.js";
import { connectTill, eventually, gate, serveTill } from "../../support/till.js";

/** Gives the number after its request, and then waits. */
async function* list(after, { signal }) {
  yield `${Number(after) + 1}`;
  await aborted(signal);
}

describe.each([
  ["petrel", "tcp"],
  ["petrel", "ws"],
  ["grpc", "http"],
  ["connect", "http"],
])("subscribe on %s over %s", (wire, scheme) => {
  const serve = (at = `${scheme}://127.0.0.1:0`) => serveTill({ list }, {}, at, { wire });

  test.each([0, 30])("goes on from the last item through restarts with a grace of %i ms", async (graceMs) => {
    const served = await serve();
    const { till } = await connectTill(served.address, { wire });
    const seen = [];
    for await (const item of subscribe((last) => till.list(last ?? "0"))) {
      if (seen.push(item) === 3) break;
      await served.server.close({ graceMs });
      setTimeout(async () => Object.assign(served, await serve(served.address)), 80);
    }
    expect(seen).toEqual(["1", "2", "3"]);
  });

  test("ends when its connection is closed, be it reading or waiting", async () => {
    const { address, server } = await serve();
    for (const isWaiting of [false, true]) {
      const { till, connection } = await connectTill(address, { wire });
      let calls = 0;
      const items = subscribe(() => till.list(`${calls++}`))[Symbol.asyncIterator]();
      await items.next();
      const failure = failureOf(items.next());
      if (isWaiting) await server.close({ graceMs: 0 }).then(() => eventually(() => expect(calls).toBeGreaterThan(1)));
      await connection.close();
      expect((await failure).name).toBe(isWaiting ? "Unavailable" : "Cancelled");
    }
  });
});

test("it ends with its stream, and with any error that is not a link's", async () => {
  const { server, ran } = await serveTill({ browse: () => Promise.reject(new RpcError(Status.Denied)) });
  const { till } = await connectTill(server);
  expect(await collect(subscribe(() => till.list("a b")))).toEqual(["a", "b"]);
  expect((await failureOf(collect(subscribe(() => till.browse("x"))))).name).toBe("Denied");
  expect(ran).toEqual(["list a b", "browse x"]);
});

test.each([
  ["a signal", subscribe],
  ["return", subscribe],
  ["return", (open) => attempt(open())],
])("%s cancels the call at once, even while an item is awaited (%#)", async (how, wrap) => {
  const cancelled = gate();
  const { server } = await serveTill({
    async *list(_text, { signal }) {
      yield "a";
      await aborted(signal).then(cancelled.open);
    },
  });
  const { till } = await connectTill(server);
  const controller = new AbortController();
  const items = wrap(() => till.list(""), { signal: controller.signal })[Symbol.asyncIterator]();
  await items.next();
  const next = items.next().catch(({ name }) => name);
  if (how === "return") await items.return();
  else controller.abort();
  expect(await next).toEqual(how === "return" ? { done: true, value: undefined } : "Cancelled");
  await cancelled.opened;
});

test("it backs off, heeds retryAfterMs, and leaves no timer behind", async ({ onTestFinished }) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const times = [];
  const controller = new AbortController();
  async function* open() {
    times.push(Date.now());
    yield "an item alone does not make a server steady";
    throw new RpcError(Status.Busy, "Later", { retryAfterMs: 1000 });
  }
  const failure = failureOf(collect(subscribe(open, { signal: controller.signal })));
  await vi.advanceTimersByTimeAsync(40_000);
  const gaps = times.slice(1).map((time, index) => time - times[index] - 1000);
  expect(gaps.length).toBeGreaterThan(8);
  for (const [index, gap] of gaps.entries()) {
    const most = Math.min(3000, 100 * 2 ** index);
    expect(gap >= most / 2 && gap <= most, `${gap} of ${most}`).toBe(true);
  }
  controller.abort();
  expect([(await failure).name, vi.getTimerCount()]).toEqual(["Cancelled", 0]);
});

test("attempt gives each item as a result and a failure as the last, and throws what is no RpcError", async () => {
  const { server } = await serveTill({
    *browse() {
      yield "a";
      throw new RpcError(Status.Denied);
    },
  });
  const { till } = await connectTill(server);
  expect(await collect(attempt(till.list("a")))).toEqual([{ ok: true, value: "a" }]);
  expect(await collect(attempt(till.browse("")))).toMatchObject([
    { ok: true },
    { ok: false, error: { name: "Denied" } },
  ]);
  const buggy = subscribe(() => till.missing());
  await expect(collect(attempt(buggy))).rejects.toThrow(TypeError);
});

test("a signal that fires while the call is being made ends it", async () => {
  const { server } = await serveTill({ list: (_after, { signal }) => aborted(signal).then(() => []) });
  const { till } = await connectTill(server);
  const leaving = new AbortController();
  const open = () => {
    leaving.abort();
    return till.list("0");
  };
  expect((await failureOf(collect(subscribe(open, { signal: leaving.signal })))).name).toBe("Cancelled");
});
