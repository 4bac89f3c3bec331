// The options of `connect` that web applications need, from Node. test/interop has them in a page.
import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { createServer } from "node:http";
import { batch, connect, Server } from "petrel-rpc";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { freePort } from "../../support/free-port.js";
import { collect, failureOf, testServer } from "../../support/peers.js";
import { connectTill, eventually, serveTill, Till, tillHandlers, wires } from "../../support/till.js";

const http = "http://127.0.0.1:0";
const tell = { pay: (name, { metadata }) => metadata[name] ?? "absent" };

async function siteWith(onRequest, onUpgrade = undefined) {
  const site = createServer(onRequest);
  if (onUpgrade) site.on("upgrade", onUpgrade);
  await once(site.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void site.close().closeAllConnections());
  return `127.0.0.1:${site.address().port}`;
}

test("an address may be a URL, alone or in a list", async () => {
  const { address } = await serveTill({}, {}, "ws://127.0.0.1:0/rpc");
  for (const given of [new URL(address), [new URL(address), address]]) {
    expect(await (await connectTill(given)).till.pay("a")).toBe("a");
  }
});

describe("lazy", () => {
  const choices = [...wires.filter(({ isPlain }) => !isPlain), { title: "gRPC", at: http, wire: "grpc" }];

  test.each(choices)("looks up and dials nothing until the first call, on $title", async ({ at, wire }) => {
    const { address, server } = await serveTill({}, {}, at, { wire });
    const lookup = vi.fn((_host, _options, done) => done(null, [{ address: "127.0.0.1", family: 4 }]));
    const states = [];
    const options = { wire, lazy: true, lookup, onStateChange: (state) => states.push(state) };
    const { till } = await connectTill(address.replace("127.0.0.1", "shop.test"), options);
    expect((await failureOf(till.pay(1))).name).toBe("Invalid");
    expect([lookup.mock.calls, states, server.connections.size]).toEqual([[], [], 0]);
    const price = { cents: 1 };
    const quoted = till.quote(price);
    price.cents = 2;
    expect([await quoted, await till.pay("é"), states]).toEqual([{ cents: 1 }, "é", ["connecting", "connected"]]);
  });

  test("fails a call while its server is down, and works once it is up", async () => {
    const address = `tcp://127.0.0.1:${await freePort()}`;
    const { till } = await connectTill(address, { lazy: true });
    expect((await failureOf(till.pay("a"))).name).toBe("Unavailable");
    await serveTill({}, {}, address);
    expect(await till.pay("a")).toBe("a");
  });

  test("dials to serve, closes unused, and still refuses a bad address at once", async () => {
    const { address, server } = await serveTill();
    const { connection } = await connectTill(address, { lazy: true });
    connection.add(Till, tillHandlers());
    await eventually(() => expect(server.connections.size).toBe(1));
    const unused = await connectTill(address, { lazy: true });
    await unused.connection.close();
    expect((await failureOf(unused.till.pay("a"))).message).toBe("The connection is closed");
    await expect(connect("tcp://nowhere", { lazy: true })).rejects.toThrow(TypeError);
  });

  test("takes a page's relative address, and says why no call can go to it", async () => {
    const { till } = await connectTill("/rpc?token=1", { lazy: true, wire: "connect", credentials: "include" });
    const message = "/rpc is relative to a page; outside one, give a whole address";
    expect(await failureOf(till.pay("a"))).toMatchObject({ name: "Unsupported", message });
    await expect(connect("/rpc")).rejects.toThrow(TypeError);
  });
});

describe("headers", () => {
  test.each(["jsonrpc", "connect", "grpc"])("go with each call on %s, whose own metadata wins", async (wire) => {
    const { address } = await serveTill(tell, {}, http, { wire });
    for (const headers of [{ "X-A": "1", "x-b": undefined }, new Headers({ "x-a": "1" }), async () => [["x-a", "1"]]]) {
      const { till } = await connectTill(address, { wire, headers });
      const own = till.pay("x-a", { metadata: { "X-a": "own" } });
      expect(await Promise.all([till.pay("x-a"), till.pay("x-b"), own])).toEqual(["1", "absent", "own"]);
    }
  });

  test("one that is null, as `Headers.get` gives it, is left out", async () => {
    const { address } = await serveTill(tell, {}, http);
    const { till } = await connectTill(address, { headers: () => ({ cookie: new Headers().get("cookie") }) });
    expect(await till.pay("cookie")).toBe("absent");
  });

  test("a function runs in its caller's context, and again for a repeat", async () => {
    const { address } = await serveTill(tell, {}, http);
    const user = new AsyncLocalStorage();
    const { till } = await connectTill(address, { headers: () => ({ cookie: user.getStore() }) });
    const names = Array.from({ length: 20 }, (_, index) => `user=${index}`);
    expect(await Promise.all(names.map((name) => user.run(name, () => till.pay("cookie"))))).toEqual(names);

    let count = 0;
    const picky = await serveTill({ pay: (_, { metadata }) => (metadata.n === "1" ? 1 : metadata.n) }, {}, http);
    const interceptors = [(_call, next) => next().catch(next)];
    const repeating = await connectTill(picky.address, { interceptors, headers: () => ({ n: `${++count}` }) });
    expect(await repeating.till.pay("")).toBe("2");
  });

  test("a batch is still one request", async () => {
    const server = testServer();
    server.add(Till, tillHandlers(tell));
    const handler = vi.fn(await server.httpHandler());
    const { till } = await connectTill(`http://${await siteWith(handler)}`, { headers: async () => ({ a: "1" }) });
    expect(await Promise.all(batch(() => [till.pay("a"), till.pay("a")]))).toEqual(["1", "1"]);
    expect(handler).toHaveBeenCalledOnce();
  });

  test("go with each upgrade of a WebSocket, and not with its calls", async () => {
    const server = testServer();
    server.add(Till, tillHandlers({ ...tell, look: (_, { connection }) => connection.state.token }));
    const upgrade = await server.upgradeHandler();
    const host = await siteWith(undefined, (request, ...rest) => upgrade(request, ...rest, request.headers));
    let count = 0;
    const { till } = await connectTill(`ws://${host}`, { headers: async () => ({ token: `${++count}` }) });
    expect([await till.look(""), await till.pay("token")]).toEqual(["1", "absent"]);
    await Promise.all([...server.connections].map((link) => link.close()));
    expect(await till.look("")).toBe("2");
  });
});

describe("fetch", () => {
  test.each(["jsonrpc", "connect"])("makes the requests on %s, with the credentials and the deadline", async (wire) => {
    const server = testServer();
    server.add(Till, tillHandlers({ pay: (_, { deadline }) => typeof deadline }));
    const handler = await server.fetchHandler({ wire });
    const fetch = vi.fn((url, init) => handler(new Request(url, init)));
    const { till } = await connectTill("https://shop.invalid/rpc", { wire, fetch, credentials: "include" });
    expect(await till.pay("", { timeoutMs: 20_000 })).toBe("number");
    expect(fetch.mock.calls).toMatchObject([
      [expect.stringMatching(/^https:..shop.invalid.rpc/), { credentials: "include" }],
    ]);
    if (wire === "jsonrpc") return;
    expect([await collect(till.list("a b")), await till.count(["a", "b"])]).toEqual([["a", "b"], "a b"]);
    expect((await failureOf(collect(till.talk([])))).name).toBe("Unsupported");
  });

  test("follows no redirect, and a fetch that throws fails the call", async () => {
    const paths = [];
    const host = await siteWith((request, response) => {
      paths.push(request.url);
      response.writeHead(307, { location: "/elsewhere" }).end();
    });
    const { till } = await connectTill(`http://${host}/`, { fetch });
    expect([(await failureOf(till.pay("a"))).message, paths]).toEqual([expect.stringContaining("redirect"), ["/"]]);
    const broken = await connectTill(`http://${host}/`, { fetch: () => JSON.parse("") });
    expect((await failureOf(broken.till.pay("a"))).name).toBe("ReadFailed");
  });
});

test.each([
  ["tcp://127.0.0.1:1", { headers: {} }, "headers is for http(s):// addresses"],
  [["ws://127.0.0.1:1", "http://127.0.0.1:1"], { headers: {} }, "headers is for http(s):// addresses"],
  ["http://127.0.0.1:1", { headers: { a: "1\r\nb: 2" } }, "The option headers.a: must be printable"],
  ["http://127.0.0.1:1", { headers: { host: "other" } }, "The option headers.host"],
  ["http://127.0.0.1:1", { headers: "a: 1" }, "headers must be an object"],
  ["ws://127.0.0.1:1", { fetch }, "fetch is for an http(s):// address"],
  ["http://127.0.0.1:1", { fetch, wire: "grpc" }, "fetch has no trailers"],
  ["https://127.0.0.1:1", { fetch, tls: {} }, "tls would do nothing"],
  ["http://127.0.0.1:1", { credentials: true }, 'credentials must be "include"'],
  ["http://127.0.0.1:1", { lazy: 1 }, "lazy must be true or false"],
])("connect(%j, %j) is refused", async (address, options, message) => {
  await expect(connect(address, options)).rejects.toThrow(message);
});

test("await using closes a connection and a server", async () => {
  let closed: unknown[];
  {
    await using server = new Server();
    await using connection = await connect(server);
    closed = [server.closed, connection.closed];
  }
  expect(await Promise.all(closed)).toEqual([undefined, undefined]);
});
