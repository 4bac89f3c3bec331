import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { Socket } from "node:net";
import { json } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { batch, connect, RpcError, Status } from "petrel-rpc";
import { expect, test, vi } from "vitest";
import { calcServer, connectCalc, listening, post, rawClient, request, result } from "../../../support/jsonrpc.js";
import { failureOf } from "../../../support/peers.js";
import { connectTill, eventually, gate, quickRetries, serveTill, Till, tillOnWire } from "../../../support/till.js";
import { ca, identity } from "../../../support/tls.js";

const HTTP = "http://127.0.0.1:0";
const JSON_HEADERS = { "content-type": "application/json" };

async function served(options = {}, handlers = {}, how = {}) {
  const calc = calcServer(options, handlers);
  return { ...calc, address: await calc.server.listen(HTTP, how) };
}

/** Begins a request whose body the test writes, or never does. */
function begin(address: string, headers = {}) {
  const outgoing = httpRequest(address, { method: "POST", headers: { ...JSON_HEADERS, ...headers }, agent: false });
  outgoing.on("error", () => {}).flushHeaders();
  return outgoing;
}

test("other methods, content types, encodings and paths are refused, and run nothing", async () => {
  const { address, seen } = await served();
  const body = request(undefined, "notify_hello", [1]);
  const get = await fetch(address);
  expect([get.status, get.headers.get("allow"), (await get.json()).error.code]).toEqual([405, "POST", -32600]);
  const types = ["text/plain", "text/plain; application/json", "application/jsonx", "application/json; charset=latin1"];
  for (const type of types) expect((await post(address, body, { "content-type": type })).status).toBe(415);
  expect((await post(address, body, { "content-encoding": "br" })).status).toBe(415);
  expect((await post(`${address}/other`, body)).status).toBe(404);
  expect(seen).toEqual([]);
  expect((await post(address, body, { "content-type": "Application/JSON; charset=UTF-8" })).status).toBe(204);
});

test("CORS is off until origins are listed", async () => {
  const origin = "https://app.example.com";
  const preflight = (address: string, from: string) =>
    fetch(address, { method: "OPTIONS", headers: { origin: from, "access-control-request-headers": "authorization" } });
  const allowed = (response: Response) => response.headers.get("access-control-allow-origin");
  const closed = await served();
  expect(allowed(await preflight(closed.address, origin))).toBeNull();
  expect(allowed(await post(closed.address, "[]", { origin }))).toBeNull();

  const { address } = await served({}, {}, { origins: [origin] });
  const answer = await preflight(address, origin);
  expect([allowed(answer), answer.headers.get("access-control-allow-headers")]).toEqual([origin, "authorization"]);
  expect(allowed(await post(address, "[]", { origin }))).toBe(origin);
  expect(allowed(await preflight(address, `${origin}.example.org`))).toBeNull();
});

test("headers are metadata in both directions, and the deadline travels too", async () => {
  const getData = (call) => {
    call.sendMetadata({ "X-Served-By": "north" });
    return [call.metadata.authorization, call.deadline - Date.now() > 30_000];
  };
  const { calc } = await connectCalc((await served({}, { getData })).address);
  let heard: Record<string, string>;
  const onMetadata = (metadata) => {
    heard = metadata;
  };
  const options = { metadata: { Authorization: "Bearer a" }, timeoutMs: 60_000, onMetadata };
  expect([await calc.getData(options), heard["x-served-by"]]).toEqual([["Bearer a", true], "north"]);
  for (const metadata of [{ a: "b\r\nc: d" }, { "a b": "" }, { "Content-Length": "1" }, { a: "é" }, { a: "", A: "" }]) {
    expect((await failureOf(calc.getData({ metadata }))).name).toBe("Invalid");
  }
});

test("a batch is one request for each set of metadata", async () => {
  let requests = 0;
  const getData = (call) => call.metadata.user;
  const { calc } = await connectCalc((await served({ onConnect: () => requests++ }, { getData })).address);
  const users = ["a", "b", "a", "a"];
  expect(await Promise.all(batch(() => users.map((user) => calc.getData({ metadata: { user } }))))).toEqual(users);
  expect(requests).toBe(2);
});

test("gzip goes both ways, and is limited again once unpacked", async () => {
  const echo = (value, call) => [call.metadata["content-encoding"] ?? null, value];
  const { address } = await served({ maxPayload: 10_000 }, { echo });
  const large = "x".repeat(5000);
  const { calc } = await connectCalc(address, { compression: "deflate" });
  let encoding: string;
  const onMetadata = (metadata) => {
    encoding = metadata["content-encoding"];
  };
  expect([await calc.echo(large, { onMetadata }), encoding]).toEqual([["gzip", large], "gzip"]);
  const unpacked = await post(address, request(1, "echo", [large]), { "accept-encoding": "gzip;q=0" });
  expect(unpacked.headers.get("content-encoding")).toBeNull();

  const gzipped = { "content-encoding": "gzip" };
  const bomb = await post(address, gzipSync(Buffer.alloc(5_000_000)), gzipped);
  expect([bomb.status, (await bomb.json()).error.code]).toEqual([413, 402]);
  expect((await (await post(address, "[]", gzipped)).json()).error.code).toBe(-32700);
  const small = await connectCalc(address, { maxPayload: 1000 });
  expect((await failureOf(small.calc.echo(large))).name).toBe("TooLarge");
});

test("a body that is oversized, endless or silent is refused before its end", async () => {
  const { address } = await served({ maxPayload: 1000, frameTimeoutMs: 300 });
  const declared = begin(address, { "content-length": "1001" });
  const endless = begin(address);
  endless.write(" ".repeat(1001));
  const statuses = [declared, endless, begin(address)].map(async (one) => (await once(one, "response"))[0].statusCode);
  expect(await Promise.all(statuses)).toEqual([413, 413, 408]);
  expect(await (await post(address, request(1, "sum", [1]))).json()).toEqual(result(1, 1));
});

test("a slow reader gets all of its response, and one that has stopped is cut off", async () => {
  const handlers = { getData: () => "x".repeat(20_000_000) };
  const ask = async (address: string) => (await once(begin(address).end(request(1, "get_data")), "response"))[0];
  const slow = await ask((await served({ graceMs: 0 }, handlers)).address);
  const { address, logger } = await served({ frameTimeoutMs: 250 }, handlers);
  const stopped = await ask(address);
  await eventually(() => expect(logger.of("debug").at(-1).message).toBe("Disconnected"));
  await expect(json(stopped)).rejects.toThrow("aborted");
  expect((await json(slow)).result.length).toBe(20_000_000);
});

test("a socket that sends no request is closed", async () => {
  const peer = await rawClient((await served({ connectTimeoutMs: 20 })).address);
  peer.socket.write("POST / HT");
  expect(await peer.nextText()).toBeUndefined();
});

test("/healthz answers 200, then 503 while calls and notifications finish, and then the port closes", async () => {
  const finish = gate();
  const { server, address } = await served({}, { hello: () => finish.opened });
  expect((await fetch(`${address}/healthz`)).status).toBe(200);
  expect((await post(address, request(undefined, "notify_hello", [1]))).status).toBe(204);
  expect(server.connections.size).toBe(0);
  const closed = server.close();
  expect((await fetch(`${address}/healthz`)).status).toBe(503);
  const refused = await post(address, request(undefined, "update", [1]));
  expect([refused.status, refused.headers.get("connection")]).toEqual([503, "close"]);
  finish.open();
  await closed;
  expect((await failureOf(connect(address))).message).toMatch(/connection was refused/);
});

test("https checks both certificates", async () => {
  const getData = (call) => call.connection.certificate.subject.CN;
  const { server } = calcServer({ tls: { ...identity("server"), ca, requestCert: true } }, { getData });
  const address = await server.listen("https://localhost:0");
  expect((await failureOf(connect(address))).message).toMatch(/tls\.ca/);
  const { calc } = await connectCalc(address, { tls: { ca, ...identity("client") } });
  expect(await calc.getData()).toBe("billing");
});

test("calls that a closing or stopped server did not run go to another", async () => {
  const finish = gate();
  const north = await serveTill({ look: () => finish.opened.then(() => "") }, {}, HTTP);
  const south = await serveTill({}, {}, HTTP);
  const west = await serveTill({}, {}, HTTP);
  const { till } = await connectTill([north.address, south.address, west.address]);
  const slow = (await connectTill(north.address)).till.look("slow");
  await eventually(() => expect(north.ran).toEqual(["look slow"]));
  await west.server.close();
  const closed = north.server.close();
  await fetch(`${south.address}/healthz`);
  const names = ["a", "b", "c", "d", "e", "f"];
  expect(await Promise.all(names.map((name) => till.pay(name)))).toEqual(names);
  expect(south.ran.sort()).toEqual(names.map((name) => `pay ${name}`));
  finish.open();
  await Promise.all([slow, closed]);
});

test.each([
  ["a cut socket", (response) => response.destroy(), "ReadFailed", 6],
  ["a proxy's 503", (response) => response.writeHead(503).end("<html>"), "ReadFailed", 6],
  ["a gateway's 401", (response) => response.writeHead(401).end('{"error":"no"}'), "Unauthenticated", 1],
  ["a refusal of its headers", (response) => response.writeHead(431).end(), "TooLarge", 1],
  ["a redirect", (response) => response.writeHead(307, { location: "/b" }).end(), "ProtocolMismatch", 1],
  ["an upgrade", (response) => response.writeHead(101, { connection: "upgrade", upgrade: "a" }).end(), "ReadFailed", 6],
  ["another call's answer", (response) => response.end('{"id":99,"result":""}'), "ProtocolMismatch", 1],
])("after %s only an idempotent call may be sent again", async (_title, answer, name, attempts) => {
  let requests = 0;
  const http = createServer((incoming, response) => incoming.resume().on("end", () => answer(response, requests++)));
  const { till } = await connectTill(await listening(http), { retry: quickRetries });
  expect([(await failureOf(till.pay("a"))).name, requests]).toEqual([name, 1]);
  expect([(await failureOf(till.look("a"))).name, requests]).toEqual([name, 1 + attempts]);
});

test("a fetch-style handler cancels the call of a dropped request", async () => {
  const { server, seen } = calcServer();
  const handle = await server.fetchHandler();
  const controller = new AbortController();
  const init = { method: "POST", headers: JSON_HEADERS, body: request(1, "hang"), signal: controller.signal };
  const response = handle(new Request("http://localhost/any", init));
  await eventually(() => expect(seen).toEqual(["hanging"]));
  controller.abort();
  await response;
  expect(seen).toEqual(["hanging", "Cancelled"]);
});

test("HTTP takes no other wire", async () => {
  await expect(calcServer().server.listen(HTTP, { wire: "petrel" })).rejects.toThrow(/ws\(s\):\/\//);
  await expect(connect(HTTP, { wire: "jsonrpc-lsp" })).rejects.toThrow(/must be "jsonrpc"/);
});

test("pipelined requests all end with their socket, and give back their places", async () => {
  const { address, seen } = await served({ maxConnections: 20 });
  const peer = await rawClient(address);
  const body = request(1, "hang");
  const head = `POST / HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: ${body.length}\r\n\r\n`;
  peer.socket.write((head + body).repeat(15));
  await eventually(() => expect(seen).toHaveLength(15));
  peer.socket.destroy();
  await eventually(() => expect(seen.slice(15)).toEqual(Array(15).fill("Cancelled")));
  const again = await rawClient(address);
  again.socket.write((head + body).repeat(15));
  await eventually(() => expect(seen).toHaveLength(45));
});

test("a 401 has a challenge, which middleware may choose", async () => {
  const onConnect = () => Promise.reject(new RpcError(Status.Unauthenticated, "Sign in"));
  const { server, address } = await served({ onConnect });
  const handle = await server.httpHandler();
  const mounted = createServer((incoming, response) => handle(incoming, response.setHeader("WWW-Authenticate", "Own")));
  const answers = await Promise.all([address, await listening(mounted)].map((at) => post(at, request(1, "get_data"))));
  expect(answers.map(({ status, headers }) => [status, headers.get("www-authenticate")])).toEqual([
    [401, 'Bearer realm="rpc"'],
    [401, "Own"],
  ]);
});

test.each(["GZip", "x-gzip"])("both ends read the encoding %s", async (encoding) => {
  const headers = { "content-encoding": encoding };
  const answer = await post((await served()).address, gzipSync(request(1, "sum", [2])), headers);
  expect(await answer.json()).toEqual(result(1, 2));
  const body = gzipSync(JSON.stringify(result(1, 3)));
  const http = createServer((_incoming, response) => response.writeHead(200, headers).end(body));
  expect(await (await connectCalc(await listening(http))).calc.sum([])).toBe(3);
});

test.each([
  ["120", 120_000],
  ["Fri, 31 Dec 1999 23:59:59 GMT", 59_000],
  ["Fri, 31 Dec 1999 23:00:00 GMT", undefined],
  ["soon", undefined],
])("Retry-After: %s is a wait of %s ms", async (retryAfter, retryAfterMs) => {
  const http = createServer((_incoming, response) => response.writeHead(429, { "retry-after": retryAfter }).end());
  const { calc } = await connectCalc(await listening(http), { retry: false });
  const clock = vi.spyOn(Date, "now").mockReturnValue(Date.UTC(1999, 11, 31, 23, 59));
  const failure = await failureOf(calc.sum([])).finally(() => clock.mockRestore());
  expect([failure.name, failure.retryAfterMs]).toEqual(["Busy", retryAfterMs]);
});

test("a socket that is kept for the next request is probed no sooner than any other", async () => {
  const { calc } = await connectCalc((await served()).address);
  const setKeepAlive = vi.spyOn(Socket.prototype, "setKeepAlive");
  await calc.sum([]);
  await calc.sum([]);
  const delays = setKeepAlive.mock.calls.map(([, delayMs]) => delayMs);
  setKeepAlive.mockRestore();
  expect(new Set(delays)).toEqual(new Set([30_000]));
});

test("a port for WebSocket answers a health check that offers HTTP/2", async () => {
  const address = (await calcServer().server.listen("ws://127.0.0.1:0")).replace("ws:", "http:");
  const ask = async (path: string) => {
    const headers = { connection: "Upgrade", upgrade: "h2c" };
    const [response] = await once(httpRequest(address + path, { headers, agent: false }).end(), "response");
    return [response.resume().statusCode, Date.parse(response.headers.date) > 0];
  };
  expect([await ask("/healthz"), await ask("/other")]).toEqual([
    [200, true],
    [404, true],
  ]);
});

test("a notification that maxTotalBytes has no room for is answered 429, never 204", async () => {
  const { open, opened } = gate();
  const { address, ran } = await serveTill({ ring: () => opened }, { maxTotalBytes: 20_000 }, HTTP);
  const statuses: number[] = [];
  for (let count = 0; count < 30; count++) {
    statuses.push((await post(address, request(undefined, Till.methods.ring.name, ["a"]))).status);
  }
  open();
  expect(new Set(statuses)).toEqual(new Set([204, 429]));
  expect(statuses.filter((status) => status === 204)).toHaveLength(ran.length);
});

test("a client asks a server on its own machine for gzip only with the option compression", async () => {
  const pay = (_text, call) => call.metadata["accept-encoding"] ?? "none";
  const { till, another } = await tillOnWire({ at: "http://127.0.0.1:0", wire: "jsonrpc" }, { pay }, {});
  expect([await till.pay(""), await (await another({ compression: "deflate" })).till.pay("")]).toEqual([
    "none",
    "gzip",
  ]);
});
