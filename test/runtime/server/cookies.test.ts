// Cookies, the pages that may send them, and what a fetch handler is given.
import { once } from "node:events";
import { createServer } from "node:http";
import { connect as connectHttp2 } from "node:http2";
import { RpcError, Status } from "petrel-rpc";
import { describe, expect, onTestFinished, test } from "vitest";
import { aborted, failureOf, recordingLogger, testServer } from "../../support/peers.js";
import { connectTill, gate, serveTill, Till, tillHandlers } from "../../support/till.js";

const app = "https://app.example.com";
const sharing = { wire: ["connect", "jsonrpc", "grpc-web"], origins: [app], credentials: true };
const cookies = ["a=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT", "b=2"];
const payPath = `/${Till.methods.pay.proto[0]()[1][0].slice(1)}`;
const requests = {
  jsonrpc: ["", "application/json", '{"jsonrpc":"2.0","id":1,"method":"Till.pay","params":["a"]}'],
  connect: [payPath, "application/proto", "\n\x01a"],
  "grpc-web": [payPath, "application/grpc-web", "\0\0\0\0\x03\n\x01a"],
};

function pay(text, call) {
  for (const cookie of cookies) call.sendMetadata({ "set-cookie": cookie, "x-note": "1" });
  return text;
}

const doors = {
  async listen(server, options) {
    return { base: await server.listen("http://127.0.0.1:0", options), send: fetch };
  },
  async httpHandler(server, options) {
    const site = createServer(await server.httpHandler(options));
    await once(site.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void site.close().closeAllConnections());
    return { base: `http://127.0.0.1:${site.address().port}`, send: fetch };
  },
  async fetchHandler(server, options) {
    const handler = await server.fetchHandler(options);
    const send = (url, init) => handler(new Request(url, { ...init, headers: { host: "api.test", ...init.headers } }));
    return { base: "http://api.test", send };
  },
};

describe.each(Object.keys(doors))("through %s", (door) => {
  async function open(options = sharing) {
    const ran = [];
    const server = testServer();
    server.add(Till, tillHandlers({ pay }, ran));
    const { base, send } = await doors[door](server, options);
    const ask = (wire, headers, method = "POST") => {
      const [path, type, body] = requests[wire];
      const init = { method, headers: { "content-type": type, ...headers }, ...(method === "POST" && { body }) };
      return send(base.replace(/\/$/, "") + path, init);
    };
    return { ran, ask, own: new URL(base).origin };
  }

  test.each(Object.keys(requests))(
    "a listed page sends cookies, is given each, and reads metadata, on %s",
    async (wire) => {
      const { ask } = await open();
      const shared = { "access-control-allow-origin": app, "access-control-allow-credentials": "true" };
      expect(Object.fromEntries((await ask(wire, { origin: app }, "OPTIONS")).headers)).toMatchObject(shared);
      const { headers, status } = await ask(wire, { origin: app });
      expect([status, headers.getSetCookie(), Object.fromEntries(headers)]).toMatchObject([200, cookies, shared]);
      expect(headers.get("access-control-expose-headers").split(", ")).toContain("x-note");
    },
  );

  test("no other page gets a call through, whatever it sends", async () => {
    const { ask, ran, own } = await open();
    const simple = [
      "text/plain",
      "text/plain;application/json",
      "multipart/form-data",
      "application/x-www-form-urlencoded",
      "",
    ];
    for (const wire of Object.keys(requests)) {
      for (const origin of ["https://other.example.com", `${app}.example.org`, "null"]) {
        expect((await ask(wire, { origin }, "OPTIONS")).headers.has("access-control-allow-origin")).toBe(false);
        expect((await ask(wire, { origin })).status).toBe(403);
        expect((await ask(wire, { origin, "sec-fetch-site": "same-site" })).status).toBe(403);
      }
      expect((await ask(wire, {}, "GET")).status).toBe(405);
      for (const type of simple) expect((await ask(wire, { "content-type": type })).status).toBe(415);
    }
    expect(ran).toEqual([]);
    for (const headers of [
      {},
      { origin: own },
      { origin: "https://behind.a.proxy", "sec-fetch-site": "same-origin" },
    ]) {
      expect((await ask("jsonrpc", headers)).status).toBe(200);
    }
  });

  test("cookies are not shared unless it is asked for, and never with every page", async () => {
    const { ask } = await open({ origins: [app] });
    expect((await ask("jsonrpc", { origin: app })).headers.has("access-control-allow-credentials")).toBe(false);
    await expect(open({ origins: [app, "*"], credentials: true })).rejects.toThrow("list each origin");
  });
});

test("each cookie has a header of its own on HTTP/2, and those of middleware stay", async () => {
  const { address, server } = await serveTill({ pay }, {}, "http://127.0.0.1:0", sharing);
  const session = connectHttp2(address);
  onTestFinished(() => session.destroy());
  const [path, type, body] = requests.connect;
  const stream = session.request({ ":method": "POST", ":path": path, "content-type": type }).end(body);
  expect((await once(stream.resume(), "response"))[0]["set-cookie"]).toEqual(cookies);

  const handler = await server.httpHandler(sharing);
  const withCookie = async () => (request, response) => handler(request, response.setHeader("set-cookie", "m=0"));
  const { base } = await doors.httpHandler({ httpHandler: withCookie });
  const { headers } = await fetch(base + path, { method: "POST", headers: { "content-type": type }, body });
  expect(headers.getSetCookie()).toEqual(["m=0", ...cookies]);
});

describe.each(["jsonrpc", "connect"])("a fetch handler's state on %s", (wire) => {
  async function open(state, handlers, ...rest) {
    const logger = recordingLogger();
    const server = testServer({ logger, onConnect: ({ state }) => Object.assign(state, { seen: state.user }) });
    server.add(Till, tillHandlers(handlers));
    const handler = await server.fetchHandler({ wire, state });
    const fetch = (url, init) => handler(new Request(url, init), ...rest);
    return { logger, ...(await connectTill("http://api.test", { wire, fetch })) };
  }

  test("is made for each request from all that the platform passes, before onConnect", async () => {
    const state = async (request, env, more) => ({ user: `${request.headers.get("user")} ${env} ${more}` });
    const { till } = await open(state, { pay: (_, { connection }) => connection.state.seen }, "env", "more");
    const seen = await Promise.all(["a", "b"].map((user) => till.pay("", { metadata: { user } })));
    expect(seen).toEqual(["a env more", "b env more"]);
  });

  test("may refuse the request, and any other error stays in the log", async () => {
    const refused = await open(() => Promise.reject(new RpcError(Status.Denied)));
    expect((await failureOf(refused.till.pay(""))).name).toBe("Denied");
    const { till, logger } = await open(() => JSON.parse("secret"));
    expect(await failureOf(till.pay(""))).toMatchObject({
      name: "HandlerFailed",
      message: expect.not.stringContaining("secret"),
    });
    expect(logger.of("error")).toHaveLength(1);
  });

  test("the platform is asked to wait for a notification's handler", async () => {
    const { open: finish, opened } = gate();
    const order = [];
    let work: Promise<unknown>;
    const context = { waitUntil: (promise) => (work = promise.then(() => order.push("waited"))) };
    const { till } = await open(undefined, { ring: () => opened.then(() => order.push("handled")) }, {}, context);
    const rung = till.ring("a");
    if (wire === "jsonrpc") await rung;
    setTimeout(finish, 20);
    await Promise.all([rung, opened]).then(() => work);
    expect(order).toEqual(["handled", "waited"]);
  });

  test("and for a handler whose caller has left", async () => {
    const [started, waited] = [gate(), gate()];
    const order = [];
    const context = { waitUntil: (promise) => promise.then(() => order.push("waited")).then(waited.open) };
    const pay = async (_request, { signal }) => {
      started.open();
      await aborted(signal);
      await new Promise((resolve) => setTimeout(resolve, 20));
      return `${order.push("stopped")}`;
    };
    const { till } = await open(undefined, { pay }, {}, context);
    const leaving = new AbortController();
    started.opened.then(() => leaving.abort());
    await Promise.all([failureOf(till.pay("a", { signal: leaving.signal })), waited.opened]);
    expect(order).toEqual(["stopped", "waited"]);
  });
});
