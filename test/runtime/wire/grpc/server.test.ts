// The server, as a client that knows only HTTP sees it.
import { once } from "node:events";
import { constants } from "node:http2";
import { gunzipSync, gzipSync } from "node:zlib";
import { type Call, RpcError, Status } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { deferred } from "../../../../runtime/support/deferred.js";
import {
  ALL_WIRES,
  connectProbe,
  envelope,
  envelopesIn,
  probe,
  probeHandlers,
  rawSession,
  serveProbe,
  wrapped,
} from "../../../support/grpc.js";
import { countersOf, loadOf, NOTHING_HELD } from "../../../support/internals.js";
import { aborted, failureOf, testServer } from "../../../support/peers.js";
import { eventually, gate } from "../../../support/till.js";

const hello = envelope(wrapped("hello"));
const gzip = { "grpc-encoding": "gzip" };

describe("gRPC", () => {
  test("a reply has a head, a message and trailers, and an early error has only trailers", async () => {
    const { address } = await serveProbe({ look: () => Promise.reject(new probe.Missing("é 100%")) });
    const { ask } = rawSession(address);
    const reply = await ask("Echo", hello, { "content-type": "application/grpc+proto" });
    expect([reply.headers["content-type"], reply.body, reply.trailers["grpc-status"]]).toEqual([
      "application/grpc+proto",
      hello,
      "0",
    ]);
    const { headers, trailers } = await ask("Look", hello);
    expect(trailers).toBeUndefined();
    expect(headers).toMatchObject({ ":status": 200, "grpc-status": "5", "grpc-message": "%C3%A9 100%25" });
    const details = Buffer.from(headers["grpc-status-details-bin"], "base64").toString();
    expect(details).toMatch(/type\.googleapis\.com\/google\.protobuf\.StringValue.*é 100%$/s);
  });

  test.each([
    ["an oversized message", "Echo", envelope("", 0, 1001), {}, "8"],
    ["one that inflates past the limit", "Echo", envelope(gzipSync(Buffer.alloc(50_000)), 1), gzip, "8"],
    ["a truncated message", "Echo", hello.subarray(0, 8), {}, "13"],
    ["a truncated head", "Upload", hello.subarray(0, 3), {}, "13"],
    ["compression that was not named", "Echo", envelope(gzipSync(wrapped("a")), 1), {}, "13"],
    ["bytes that are not gzip", "Echo", envelope("nonsense", 1), gzip, "13"],
    ["an unknown encoding", "Echo", hello, { "grpc-encoding": "snappy" }, "12"],
    ["unknown flags", "Echo", envelope("", 4), {}, "13"],
    ["a malformed message", "Echo", envelope(Buffer.of(10, 9)), {}, "3"],
    ["a malformed item", "Upload", envelope(Buffer.of(10, 9)), {}, "3"],
    ["malformed JSON", "Echo", envelope("{"), { "content-type": "application/grpc+json" }, "3"],
    ["no request", "Echo", "", {}, "12"],
    ["two requests", "Download", Buffer.concat([envelope(), envelope()]), {}, "12"],
    ["an unknown method", "Nothing", hello, {}, "12"],
    ["an unknown service", "/a.B/C", hello, {}, "12"],
    ["a path that is none", "/", hello, {}, "12"],
    ...["", "5", "-1S", "123456789m", "1.5S", "1s"].map((text) => [
      `the timeout "${text}"`,
      "Echo",
      hello,
      { "grpc-timeout": text },
      "13",
    ]),
  ])("%s gets its code, and harms no other stream", async (_, method, body, headers, code) => {
    const held = gate();
    const { server, address } = await serveProbe(
      { look: (text) => held.opened.then(() => text) },
      { maxPayload: 1000 },
    );
    const { ask, session } = rawSession(address);
    const beside = ask("Look", hello);
    const answer = await ask(method, body, headers);
    expect([answer.code, answer.message]).toEqual([code, expect.stringMatching(/\w/)]);
    if ("grpc-encoding" in headers) expect(answer.headers["grpc-accept-encoding"]).toBe("gzip");
    held.open();
    expect((await beside).body).toEqual(hello);
    session.destroy();
    await eventually(() => expect(countersOf(server)).toEqual(NOTHING_HELD));
  });

  test("a message may arrive a byte at a time, and is answered in gzip if it came so", async () => {
    const { address } = await serveProbe();
    const { open, answerTo, ask } = rawSession(address);
    const stream = open("Echo");
    const answer = answerTo(stream);
    for (const byte of hello) await new Promise((written) => stream.write(Buffer.of(byte), written));
    stream.end();
    expect((await answer).body).toEqual(hello);
    const large = probe.Note.encode({ text: "x".repeat(5000) });
    const [reply] = envelopesIn((await ask("Check", envelope(gzipSync(large), 1), gzip)).body);
    expect([reply.flags, gunzipSync(reply.message)]).toEqual([1, Buffer.from(large)]);
    expect(envelopesIn((await ask("Check", envelope(large), { "grpc-accept-encoding": "gzip" })).body)[0].flags).toBe(
      0,
    );
  });

  test.each([
    ["2H", 7_200_000],
    ["3M", 180_000],
    ["40S", 40_000],
    ["50000m", 50_000],
    ["60000000u", 60_000],
  ])("the timeout %s is a deadline", async (timeout, ms) => {
    const { address } = await serveProbe({
      echo: (_, call: Call) => `${Math.ceil((call.deadline - Date.now() - 2) / 10_000) * 10_000}`,
    });
    expect((await rawSession(address).ask("Echo", hello, { "grpc-timeout": timeout })).body).toEqual(
      envelope(wrapped(`${ms}`)),
    );
  });

  test("a deadline and a silent request are answered, and the client is told to stop sending", async () => {
    const { address } = await serveProbe({}, { frameTimeoutMs: 50 });
    const { open, answerTo } = rawSession(address);
    expect((await answerTo(open("Upload", { "grpc-timeout": "20m" }))).code).toBe("4");
    expect((await answerTo(open("Echo"))).message).toContain("frameTimeoutMs");
  });

  test("a flood of streams that are opened and reset stays within the limits", async () => {
    let most = 0;
    const echo = (_, call: Call) => {
      most = Math.max(most, loadOf(server).calls);
      return aborted(call.signal).then(() => "");
    };
    const { server, address } = await serveProbe({ echo }, { maxTotalCalls: 20, maxCalls: 50 });
    for (let round = 0; round < 5; round++) {
      const { open, session } = rawSession(address);
      await once(session, "remoteSettings");
      expect(session.remoteSettings.maxConcurrentStreams).toBe(50);
      for (let burst = 0; burst < 8; burst++) {
        const streams = Array.from({ length: 50 }, () => open("Echo").end(hello));
        await new Promise((pong) => session.ping(pong));
        for (const stream of streams) stream.close(constants.NGHTTP2_CANCEL);
      }
      session.destroy();
    }
    await eventually(() => expect(countersOf(server)).toEqual(NOTHING_HELD));
    expect(most).toBe(20);
    expect(await (await connectProbe(address)).client.look("served")).toBe("served");
  });

  test("a closing server names its last stream, and answers that", async () => {
    const held = gate();
    const started = deferred();
    const { server, address } = await serveProbe({ echo: (text) => started.resolve() ?? held.opened.then(() => text) });
    const { ask, session } = rawSession(address);
    const answer = ask("Echo", hello);
    await started.promise;
    const closed = server.close();
    expect((await once(session, "goaway")).slice(0, 2)).toEqual([0, 1]);
    held.open();
    expect((await answer).code).toBe("0");
    await closed;
  });

  test("a client that answers no ping loses its session", async () => {
    const started = deferred<Call>();
    const upload = (_, call) => started.resolve(call) ?? aborted(call.signal);
    const { address } = await serveProbe({ upload }, { heartbeatMs: 20, heartbeatTimeoutMs: 200 });
    const { open, session, freeze } = rawSession(address, true);
    open("Upload");
    await once(session, "ping");
    await once(session, "ping");
    freeze();
    expect((await aborted((await started.promise).signal)).name).toBe("Cancelled");
  });
});

describe("health", () => {
  const deny = () => Promise.reject(new RpcError(Status.Denied));
  const status = (number: number) => envelope(Buffer.of(8, number));

  test("is answered before onConnect and interceptors", async () => {
    const { ask } = rawSession((await serveProbe({}, { onConnect: deny, interceptors: [deny] })).address);
    const check = (name) => ask("/grpc.health.v1.Health/Check", envelope(name && wrapped(name)));
    expect([(await check("")).body, (await check("probe.v1.Probe")).body]).toEqual([status(1), status(1)]);
    expect([(await check("probe.v1.Other")).code, (await ask("Echo", hello)).code]).toEqual(["5", "7"]);
  });

  test("a watch hears that the server is closing, and does not hold it up", async () => {
    const { server, address } = await serveProbe();
    const { open, answerTo } = rawSession(address);
    const streams = ["", "a.B"].map((name) =>
      open("/grpc.health.v1.Health/Watch").end(envelope(name && wrapped(name))),
    );
    const answers = Promise.all(streams.map(answerTo));
    await Promise.all(streams.map((stream) => once(stream, "data")));
    await server.close({ graceMs: 600_000 });
    expect((await answers).map(({ body }) => body)).toEqual(
      [1, 3].map((first) => Buffer.concat([status(first), status(2)])),
    );
  });
});

test("reflection is off by default, and passes interceptors", async () => {
  const list = async (options) => {
    const { ask } = rawSession((await serveProbe({}, options)).address);
    return ask("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", envelope(Buffer.of(58, 0)));
  };
  expect((await list({})).code).toBe("12");
  expect((await list({ reflection: true })).body.toString()).toMatch(/probe\.v1\.Probe.*grpc\.health\.v1\.Health/s);
  expect(
    (await list({ reflection: true, interceptors: [() => Promise.reject(new RpcError(Status.Denied))] })).code,
  ).toBe("7");
});

describe("over HTTP/1.1", () => {
  const post = (url: string, type: string, body, headers = {}) =>
    fetch(url, { method: "POST", headers: { "content-type": type, ...headers }, body });
  const bytesOf = async (response: Response) => Buffer.from(await response.arrayBuffer());

  test("gRPC-Web has its trailers in the body, in binary and as text", async () => {
    const { address } = await serveProbe();
    const plan = envelope(probe.Plan.encode({ sizes: [1], thenRefuse: "no" }));
    const url = `${address}/probe.v1.Probe/Download`;
    const binary = await bytesOf(await post(url, "application/grpc-web+proto", plan));
    const [item, last] = envelopesIn(binary);
    expect([probe.Blob.decode(item.message).data.length, last.flags]).toEqual([1, 0x80]);
    expect(last.message.toString()).toMatch(/^grpc-status: 9\r\ngrpc-message: Refused\r\n.*\r\n$/s);
    const inParts = [plan.subarray(0, 4), plan.subarray(4)].map((part) => part.toString("base64")).join("");
    const text = await (await post(url, "application/grpc-web-text", inParts)).text();
    expect(Buffer.concat(text.split(/(?<==)(?!=)/).map((part) => Buffer.from(part, "base64")))).toEqual(binary);
    expect(atob(await (await post(url, "application/grpc-web-text", "%%%%")).text())).toContain("grpc-status: 13");
  });

  test("Connect and JSON-RPC share a content type, and the path tells them apart", async () => {
    const { server, address } = await serveProbe();
    const handler = await server.fetchHandler({ wire: ["jsonrpc", "connect"] });
    const mounted = (url, type, body) =>
      handler(new Request(url, { method: "POST", headers: { "content-type": type }, body }));
    for (const [send, base] of [
      [post, address],
      [mounted, "http://app.example/v1.0/rpc"],
    ]) {
      const request = '{"jsonrpc":"2.0","id":1,"method":"Probe.check","params":{"text":"a"}}';
      expect(await (await send(base, "application/json", request)).json()).toMatchObject({ result: { text: "a" } });
      expect(await (await send(`${base}/probe.v1.Probe/Check`, "application/json", '{"text":"a"}')).json()).toEqual({
        text: "a",
      });
    }
  });

  test.each([
    ["Check", "application/json", '{"text":""}', {}, 400, "invalid_argument"],
    ["Check", "application/json", "{", {}, 400, "invalid_argument"],
    ["Look", "application/proto", "", {}, 404, "not_found"],
    ["Nothing", "application/proto", "", {}, 404, "unimplemented"],
    ["Download", "application/proto", "", {}, 501, "unimplemented"],
    ["Echo", "application/proto", "x".repeat(2000), {}, 429, "resource_exhausted"],
    ["Echo", "application/proto", "", { "content-encoding": "br" }, 501, "unimplemented"],
    ["Echo", "application/proto", "nonsense", { "content-encoding": "gzip" }, 500, "internal"],
    ["Echo", "application/proto", "", { "connect-timeout-ms": "soon" }, 400, "invalid_argument"],
    ["Echo", "application/proto", "", { "connect-protocol-version": "2" }, 400, "invalid_argument"],
  ])("Connect answers %s as %s with %j and %j by HTTP %i", async (method, type, body, headers, status, code) => {
    const { address } = await serveProbe({ look: () => Promise.reject(new probe.Missing("")) }, { maxPayload: 1000 });
    const response = await post(`${address}/probe.v1.Probe/${method}`, type, body, headers);
    expect([response.status, response.headers.get("content-type"), (await response.json()).code]).toEqual([
      status,
      "application/json",
      code,
    ]);
  });

  test("another method or content type gets HTTP's own status", async () => {
    const url = `${(await serveProbe()).address}/probe.v1.Probe/Echo`;
    expect([
      (await fetch(url)).status,
      (await post(url, "text/plain", "")).status,
      (await post(url, "application/grpc+xml", "")).status,
    ]).toEqual([405, 415, 415]);
  });
});

test("a port that does not name these wires serves neither them nor HTTP/2", async () => {
  const server = testServer();
  server.add(probe.Probe, probeHandlers());
  const address = await server.listen("http://127.0.0.1:0");
  expect((await failureOf(connectProbe(address))).message).toContain("does not speak HTTP/2");
  const { client } = await connectProbe(address, { wire: "connect" });
  expect((await failureOf(client.empty())).name).toBe("UnknownMethod");
});

test("options that do not fit are errors", async () => {
  const http = "http://127.0.0.1:0";
  await expect(testServer({ hmacKey: "k" }).listen(http, { wire: "grpc" })).rejects.toThrow("gRPC cannot sign");
  await expect(testServer().listen("tcp://127.0.0.1:0", { wire: "grpc" })).rejects.toThrow("needs an http(s)://");
  await expect(testServer().listen("ws://127.0.0.1:0", { wire: ALL_WIRES })).rejects.toThrow("a list only for HTTP");
  await expect(testServer().listen(http, { wire: [] })).rejects.toThrow("empty list");
  await expect(testServer().fetchHandler({ wire: ALL_WIRES })).rejects.toThrow("no trailers");
  await expect(connectProbe(http, { wire: "grpc-web" })).rejects.toThrow("only for servers");
  await expect(connectProbe(http, { wire: "connect", hmacKey: "k" })).rejects.toThrow("Connect cannot sign");
});

test("code that was generated before these wires is told to regenerate, at either end", async () => {
  const methods = Object.fromEntries(
    Object.entries(probe.Probe.methods).map(([key, { proto, ...method }]) => [key, method]),
  );
  const server = testServer();
  server.add({ name: "Probe", methods }, probeHandlers());
  const { client, connection } = await connectProbe(await server.listen("http://127.0.0.1:0", { wire: "grpc" }));
  const advice = { name: "Unsupported", message: expect.stringContaining("petrel-rpc generate") };
  expect(await failureOf(client.empty())).toMatchObject(advice);
  expect(await failureOf(connection["~call"](methods.empty, undefined, undefined))).toMatchObject(advice);
});

test("an untyped call and handler go by the path", async () => {
  const { server, address } = await serveProbe();
  server.register("/raw.v1.Raw/Twice", (payload) => ({ status: 200, payload: Buffer.concat([payload, payload]) }));
  const { connection } = await connectProbe(address);
  expect(Buffer.from((await connection.dispatch("/raw.v1.Raw/Twice", "ab")).payload).toString()).toBe("abab");
  expect((await connection.dispatch("/raw.v1.Raw/Other")).status).toBe(Status.UnknownMethod);
  expect((await failureOf(connection.dispatch("Probe.echo"))).message).toContain("/package.Service/Method");
});
