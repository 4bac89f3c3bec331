// A client's interceptor that calls `next()` again.
import { RpcError, Status } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { collect, failureOf } from "../../support/peers.js";
import { connectTill, Empty, eventually, gate, never, serveTill, tillOnWire, wires } from "../../support/till.js";

const needsToken = (call, next) => {
  if (call.metadata.token !== "fresh") throw new RpcError(Status.Unauthenticated);
  return next();
};
const refresh = (call, next) =>
  next().catch(() => {
    call.metadata.token = "fresh";
    return next();
  });
const again = (_call, next) => next().catch(next);

const http = "http://127.0.0.1:0";
describe.each([
  ["petrel", undefined],
  ["grpc", http],
  ["connect", http],
])("on %s", (wire, at) => {
  const open = async (handlers, serverOptions, interceptors) => {
    const served = await serveTill(handlers, serverOptions, at, { wire });
    return { ...served, ...(await connectTill(served.address, { wire, interceptors })) };
  };

  test("every shape of call is sent again, whole, with the new metadata", async () => {
    const { till, ran } = await open({}, { interceptors: [needsToken] }, [refresh]);
    async function* words() {
      yield* ["a", "b", "c"];
    }
    expect(await till.pay("x")).toBe("x");
    expect(await collect(till.list("a b"))).toEqual(["a", "b"]);
    expect(await till.count(words())).toBe("a b c");
    expect(await collect(till.talk(words()))).toEqual(["a", "b", "c"]);
    expect(ran).toEqual(["pay x", "list a b", "count", "talk"]);
  });

  test("a stream of which part has passed is not, and keeps its error", async () => {
    function* list() {
      yield "one";
      throw new RpcError(Status.Denied, "No more");
    }
    const { till, ran } = await open({ list }, {}, [again]);
    const items = till.list("x")[Symbol.asyncIterator]();
    expect(await items.next()).toMatchObject({ value: "one" });
    expect(await failureOf(items.next())).toMatchObject({ name: "Denied", message: "No more" });
    expect(ran).toEqual(["list x"]);
  });
});

test.each(wires)("the last failure is the call's, on $title", async (choice) => {
  const pay = () => Promise.reject(new Empty());
  const { till, ran } = await tillOnWire(choice, { pay }, {}, { interceptors: [again, again] });
  expect(await failureOf(till.pay("x"))).toBeInstanceOf(Empty);
  expect(ran).toHaveLength(4);
});

test("one deadline covers every try, and ends a wait between them", async () => {
  const deadlines = [];
  const { address } = await serveTill({
    pay: (_text, call) => (deadlines.push(call.deadline) > 1 ? never() : Promise.reject(new Empty())),
  });
  const { till } = await connectTill(address, { interceptors: [again, again] });
  expect((await failureOf(till.pay("x", { timeoutMs: 400 }))).name).toBe("DeadlineExceeded");
  expect(deadlines).toHaveLength(2);

  deadlines.length = 0;
  const stuck = await connectTill(address, { interceptors: [(_call, next) => next().catch(never)] });
  expect((await failureOf(stuck.till.pay("x", { timeoutMs: 400 }))).name).toBe("DeadlineExceeded");
});

test("a signal between tries ends the call, which is not sent again", async () => {
  const { address, ran } = await serveTill({}, { interceptors: [needsToken] });
  const [failed, refreshed] = [gate(), gate()];
  let late: unknown;
  const slow = async (call, next) => {
    await next().catch(failed.open);
    await refreshed.opened;
    call.metadata.token = "fresh";
    late = await failureOf(next());
  };
  const { till } = await connectTill(address, { interceptors: [slow] });
  const controller = new AbortController();
  const failure = failureOf(till.pay("x", { signal: controller.signal }));
  await failed.opened;
  controller.abort();
  expect((await failure).name).toBe("Cancelled");
  refreshed.open();
  await eventually(() => expect(late).toMatchObject({ name: "Cancelled" }));
  expect(ran).toEqual([]);
});

test("an invalid request, and requests that threw, are not sent again", async () => {
  const { address, ran } = await serveTill();
  const { till } = await connectTill(address, { interceptors: [again] });
  expect((await failureOf(till.pay(1))).name).toBe("Invalid");
  expect(ran).toEqual([]);
  const broken = { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new Error("broken")) }) };
  expect((await failureOf(till.count(broken))).name).toBe("Cancelled");
});

test("a call that has run never ends in a status that says it did not", async () => {
  let tries = 0;
  const pay = () => Promise.reject(tries++ === 0 ? new Empty() : new RpcError(Status.Busy));
  const { address } = await serveTill({ pay });
  const { till } = await connectTill(address, { interceptors: [again], retry: false });
  expect((await failureOf(till.pay("x"))).name).toBe("ReadFailed");
});

test("the stream of requests is closed when the last try has failed", async () => {
  const closed = gate();
  async function* words() {
    try {
      for (;;) yield "a".repeat(1000);
    } finally {
      closed.open();
    }
  }
  const { address } = await serveTill({}, { interceptors: [needsToken] });
  const { till } = await connectTill(address, { interceptors: [again] });
  expect((await failureOf(till.count(words()))).name).toBe("Unauthenticated");
  await closed.opened;
});

test("next() may not follow a success, and a server's interceptor has only one", async () => {
  const twice = (_call, next) => next().then(next);
  const { address, ran } = await serveTill({ look: () => Promise.reject(new Empty()) }, { interceptors: [again] });
  const { till } = await connectTill(address, { interceptors: [twice] });
  expect((await failureOf(till.pay("x"))).message).toContain("next() twice");
  expect((await failureOf(till.look("x"))).name).toBe("HandlerFailed");
  expect(ran).toEqual(["pay x", "look x"]);
});
