import { AsyncLocalStorage } from "node:async_hooks";
import { setImmediate as pause, setTimeout as sleep } from "node:timers/promises";
import type { Call, ClientInterceptor, Link, ServerInterceptor } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { collect } from "../../support/peers.js";
import { connectTill, eventually, serveTill, Till, TillClient, tillHandlers } from "../../support/till.js";

const storage = new AsyncLocalStorage<string>();
const current = () => storage.getStore() ?? "none";

type Setter = (id: string, next: () => Promise<void>) => Promise<void>;
const enterWith: Setter = (id, next) => {
  storage.enterWith(id);
  return next();
};

describe.each<[string, Setter]>([
  ["run", (id, next) => storage.run(id, next)],
  ["enterWith", enterWith],
])("a store that an interceptor sets with %s", (_name, set) => {
  const interceptor: ServerInterceptor & ClientInterceptor = ({ metadata }, next) =>
    metadata.id ? set(metadata.id, next) : next();
  const interceptors = [interceptor];

  test.each(["a socket", "memory"])("is seen throughout its call, and by no other, over %s", async (way) => {
    async function* talk(items: AsyncIterable<string>) {
      for await (const item of items) {
        await pause();
        yield `${item} ${current()}`;
      }
    }
    // With room for two, most calls start as another ends.
    const { address, server } = await serveTill(
      { talk, pay: () => pause().then(current) },
      { interceptors, maxCalls: 2, streamWindow: 64 },
    );
    const { till } = await connectTill(way === "memory" ? server : address, { interceptors });
    function* requests() {
      for (let count = 0; count < 8; count++) yield current();
    }
    const both = async (id: string) => {
      const options = { metadata: id === "none" ? {} : { id } };
      const [paid, said] = await Promise.all([till.pay("", options), collect(till.talk(requests(), options))]);
      expect([paid, said, current()]).toEqual([id, Array(8).fill(`${id} ${id}`), "none"]);
    };
    await Promise.all(["a", "none", "b", "c", "none"].map(both));
  });

  test("is seen by a handler's abort listener and finally block", async () => {
    const seen: string[] = [];
    async function* list(_: string, call: Call) {
      call.signal.addEventListener("abort", () => seen.push(current()));
      try {
        while (true) yield await pause("item");
      } finally {
        seen.push(current());
      }
    }
    const { till } = await connectTill((await serveTill({ list }, { interceptors })).address);
    for await (const _ of till.list("", { metadata: { id: "a" } })) break;
    await eventually(() => expect(seen).toEqual(["a", "a"]));
  });

  test("does not reach what outlasts the call that caused a redial", async () => {
    const seen = new Set<string>();
    const states: string[] = [];
    const { address, server, cut } = await serveTill();
    const { till, connection } = await connectTill(address, {
      interceptors,
      onConnect: () => seen.add(current()),
      onStateChange: (state) => seen.add(current()) && states.push(state),
    });
    await cut();
    await eventually(() => expect(states).toContain("disconnected"));
    // Long enough for the backoff to pass, so that it is the call that dials.
    await sleep(20);
    await till.pay("", { metadata: { id: "a" } });
    connection.add(Till, tillHandlers({ look: current }));
    seen.add(await new TillClient([...server.connections][0] as Link).look(""));
    expect([...seen]).toEqual(["none"]);
  });
});

test("a store that a handler enters reaches no later call", async () => {
  const pay = (id: string) => {
    const before = current();
    storage.enterWith(id);
    return before;
  };
  const { till } = await connectTill((await serveTill({ pay })).address);
  expect([await till.pay("a"), await till.pay("b")]).toEqual(["none", "none"]);
});
