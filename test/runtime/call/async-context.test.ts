import { AsyncLocalStorage } from "node:async_hooks";
import { createServer } from "node:http";
import { createServer as createSocketServer } from "node:net";
import { setImmediate as pause, setTimeout as sleep } from "node:timers/promises";
import { attempt, type Call, type ClientInterceptor, type Link, type ServerInterceptor } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { listening, request } from "../../support/jsonrpc.js";
import { collect, testServer } from "../../support/peers.js";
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

test("onMetadata runs in the context of its own call, not that of the request that connected", async () => {
  const pay = (text: string, call: Call) => {
    call.sendMetadata({ key: "value" });
    return text;
  };
  const { address } = await serveTill({ pay });
  const { till } = await storage.run("first", () => connectTill(address));
  const seen: string[] = [];
  const onMetadata = () => void seen.push(current());
  await Promise.all(["second", "third"].map((id) => storage.run(id, () => till.pay("", { onMetadata }))));
  expect(seen).toEqual(["second", "third"]);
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

describe("a server that was made during one request serves each later one in that request's context", () => {
  const users = Array.from({ length: 20 }, (_, index) => `user-${index}`);
  const userOf = ({ url }: { url?: string }) => url.split("?")[1];

  /** Each answer says what `onConnect`, an interceptor and the handler saw. With room for two, some calls wait. */
  function serverOfFirstUser() {
    const server = storage.run("first", () =>
      testServer({
        maxCalls: 2,
        onConnect: (link) => pause().then(() => (link.state.connected = current())),
        interceptors: [
          async (call, next) => {
            call.state.intercepted = await pause().then(current);
            await next();
          },
        ],
      }),
    );
    const seen = (call: Call) => `${call.connection.state.connected} ${call.state.intercepted} ${current()}`;
    async function* list(_: string, call: Call) {
      for (let count = 0; count < 2; count++) yield await pause().then(() => seen(call));
    }
    server.add(Till, tillHandlers({ pay: (_, call) => pause().then(() => seen(call)), list }));
    return server;
  }

  async function expectOwnContexts(destinationOf: (user: string) => unknown, options = {}, hasStreams = false) {
    const ask = async (user: string) => {
      const { till } = await connectTill(await destinationOf(user), options);
      const answers = await Promise.all([
        till.pay(""),
        till.pay(""),
        till.pay(""),
        hasStreams ? collect(till.list("")) : [],
      ]);
      expect(new Set(answers.flat())).toEqual(new Set([`${user} ${user} ${user}`]));
    };
    await Promise.all(users.map(ask));
  }

  test("through fetchHandler", async () => {
    const handler = await storage.run("first", () => serverOfFirstUser().fetchHandler());
    const init = {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: request(1, "Till.pay", [""]),
    };
    const answers = users.map((user) => storage.run(user, () => handler(new Request("http://localhost", init))));
    const results = await Promise.all(answers.map(async (answer) => (await (await answer).json()).result));
    expect(results).toEqual(users.map((user) => `${user} ${user} ${user}`));
  });

  test("through httpHandler", async () => {
    const handler = await serverOfFirstUser().httpHandler();
    const address = await listening(createServer((...both) => storage.run(userOf(both[0]), handler, ...both)));
    await expectOwnContexts((user) => `${address}/?${user}`);
  });

  test.each(["petrel", "jsonrpc"] as const)("through upgradeHandler, on the wire %s", async (wire) => {
    const handler = await serverOfFirstUser().upgradeHandler({ wire });
    const http = createServer().on("upgrade", (...all) => storage.run(userOf(all[0]), handler, ...all));
    const address = (await listening(http)).replace("http", "ws");
    await expectOwnContexts((user) => `${address}/?${user}`, { wire }, wire === "petrel");
  });

  test("through accept", async () => {
    const server = serverOfFirstUser();
    const streamFor = async (user: string) => {
      const sockets = createSocketServer((socket) => storage.run(user, () => server.accept(socket)));
      return (await listening(sockets)).replace("http", "tcp");
    };
    await expectOwnContexts(streamFor, {}, true);
  });

  test("and so does a listener on its signal", async () => {
    const seen: string[] = [];
    const pay = (_: string, { signal }: Call) =>
      new Promise(() => signal.addEventListener("abort", () => seen.push(current())));
    const { server, ran } = await storage.run("first", () => serveTill({ pay }));
    const handler = await server.httpHandler();
    const { till } = await connectTill(
      await listening(createServer((...both) => storage.run("second", handler, ...both))),
    );
    const controller = new AbortController();
    attempt(till.pay("", { signal: controller.signal }));
    await eventually(() => expect(ran).toHaveLength(1));
    controller.abort();
    await eventually(() => expect(seen).toEqual(["second"]));
  });
});
