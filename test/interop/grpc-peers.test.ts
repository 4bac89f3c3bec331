// Stock libraries, on code generated from `export proto`, as our clients and as our servers.
import { once } from "node:events";
import { copyFileSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createHttp2Server } from "node:http2";
import { createRequire } from "node:module";
import { join } from "node:path";
import { promisify } from "node:util";
import type { Call } from "petrel-rpc";
import { describe, expect, onTestFinished, test } from "vitest";
import { runCli, writeFiles } from "../support/cli.js";
import { blob, connectProbe, listenLocally, PROBE_SCHEMA, probe, serveProbe, sizeOf } from "../support/grpc.js";
import { collect, failureOf } from "../support/peers.js";
import { firstLineOf, output, PYTHON, startProgram } from "../support/programs.js";
import { scratchFolder } from "../support/scratch.js";
import { tool } from "../support/tools.js";

const require = createRequire(tool("tools.js"));
const buf = createRequire(import.meta.url).resolve("@bufbuild/buf/bin/buf");
const cwd = scratchFolder();
const env = { ...process.env, BUF_CACHE_DIR: cwd };
writeFiles(cwd, { "schema/probe.rpc": PROBE_SCHEMA });
expect(await runCli(cwd, "export", "proto", "--out", "protos")).toMatchObject({ code: 0 });

const serveOurs = (options = {}) =>
  serveProbe(
    {
      echo(text, call: Call) {
        call.sendMetadata({ "x-seen": call.metadata["x-sent"] ?? "" });
        call.sendMetadata({ "x-cost-bin": "qw==" }, { trailing: true });
        return text;
      },
      look: (text) => Promise.reject(new probe.Missing(text)),
    },
    options,
  );

/** What each foreign client must see of our server, and ours of each foreign server. */
const SEEN = {
  echo: ["é", "token", [0xab]],
  unary: 314_159,
  download: [1, 0, 70_000],
  upload: 70_001,
  chat: [2, 3],
  missing: ["NOT_FOUND", "no é"],
  invalid: "INVALID_ARGUMENT",
};

async function expectForeignServer(address: string, options: object) {
  const { client } = await connectProbe(address, options);
  const received = [];
  const text = await client.echo("é", { metadata: { "x-sent": "token" }, onMetadata: (one) => received.push(one) });
  const missing = await failureOf(client.look("no é"));
  expect({
    echo: [text, received[0]["x-seen"], [...Buffer.from(received[1]["x-cost-bin"], "base64")]],
    unary: sizeOf(await client.unary(blob(271_828, 314_159))),
    download: (await collect(client.download({ sizes: [1, 0, 70_000] }))).map(sizeOf),
    upload: (await client.upload([blob(1), blob(70_000)])).size,
    chat: (await collect(client.chat([blob(0, 2), blob(0, 3)]))).map(sizeOf),
    missing: [missing.grpcCode, missing.details],
    invalid: (await failureOf(client.check({ text: "" }))).name === "Invalid" && "INVALID_ARGUMENT",
  }).toEqual(SEEN);
  expect(missing).toBeInstanceOf(probe.Missing);
  expect(await client.note({ text: "a" })).toBeUndefined();
  expect((await failureOf(client.empty())).name).toBe("UnknownMethod");
}

describe("grpc-js", () => {
  const grpc = require("@grpc/grpc-js");
  const definition = require("@grpc/proto-loader").loadSync("probe.proto", {
    includeDirs: [join(cwd, "protos")],
    defaults: true,
  });
  const { Probe } = grpc.loadPackageDefinition(definition).probe.v1;
  const metadataOf = (key, value) => grpc.Metadata.fromHttp2Headers({ [key]: value });

  test.each([{}, { "grpc.default_compression_algorithm": 2 }])("calls us, with %j", async (options) => {
    const stub = new Probe(new URL((await serveOurs()).address).host, grpc.credentials.createInsecure(), options);
    onTestFinished(() => stub.close());
    const unary = (name, request) => promisify(stub[name].bind(stub))(request);
    const echo = stub.echo({ value: "é" }, metadataOf("x-sent", "token"), (_error, reply) => echo.emit("reply", reply));
    const [[reply], [head], [status]] = await Promise.all(
      ["reply", "metadata", "status"].map((event) => once(echo, event)),
    );
    const chat = stub.chat();
    chat.write(blob(0, 2));
    const missing = await unary("look", { value: "no é" }).catch((error) => error);
    expect({
      echo: [reply.value, head.get("x-seen")[0], [...status.metadata.get("x-cost-bin")[0]]],
      unary: sizeOf(await unary("unary", blob(271_828, 314_159))),
      download: (await collect(stub.download({ sizes: [1, 0, 70_000] }))).map(sizeOf),
      upload: await new Promise((resolve) => {
        const upload = stub.upload((_error, { size }) => resolve(size));
        upload.write(blob(1));
        upload.end(blob(70_000));
      }),
      chat: (await collect(chat.end(blob(0, 3)))).map(sizeOf),
      missing: [grpc.status[missing.code], missing.details],
      invalid: await unary("check", {}).catch(({ code }) => grpc.status[code]),
    }).toEqual(SEEN);
  });

  async function serve() {
    const server = new grpc.Server();
    onTestFinished(() => server.forceShutdown());
    server.addService(Probe.service, {
      echo(call, respond) {
        call.sendMetadata(metadataOf("x-seen", call.metadata.get("x-sent")[0] ?? ""));
        respond(null, call.request, metadataOf("x-cost-bin", "qw=="));
      },
      look: ({ request }, respond) => respond({ code: grpc.status.NOT_FOUND, details: request.value }),
      unary: ({ request }, respond) => respond(null, blob(request.replySize)),
      note: (_call, respond) => respond(null, {}),
      download(call) {
        for (const size of call.request.sizes) call.write(blob(size));
        call.end();
      },
      upload(call, respond) {
        let size = 0;
        call.on("data", ({ data }) => {
          size += data.length;
        });
        call.on("end", () => respond(null, { size }));
      },
      chat: (call) => call.on("data", ({ replySize }) => call.write(blob(replySize))).on("end", () => call.end()),
    });
    new (require("@grpc/reflection").ReflectionService)(definition).addToServer(server);
    const port = await promisify(server.bindAsync.bind(server))("127.0.0.1:0", grpc.ServerCredentials.createInsecure());
    return `http://127.0.0.1:${port}`;
  }

  test.each([{}, { compression: "deflate" }])("serves us, with %j", async (options) =>
    expectForeignServer(await serve(), options),
  );

  test("`describe` and `call` read its reflection", async () => {
    const address = await serve();
    const { stdout, stderr } = await runCli(cwd, "describe", address, "--wire", "grpc");
    expect(stderr).toBe("");
    expect(stdout).toContain("rpc probe.v1.Probe.Chat(stream Blob): stream Blob");
    const called = await runCli(cwd, "call", address, "probe.v1.Probe/Download", '{"sizes":[1]}', "--wire", "grpc");
    expect(called).toEqual({ code: 0, stdout: '{"data":"AQ==","replySize":0}\n', stderr: "" });
    const failed = await runCli(cwd, "call", address, "Probe.Look", '{"value":"gone"}', "--wire", "grpc");
    expect(failed).toMatchObject({ code: 1, stderr: "error: NOT_FOUND (5): gone\n" });
  });
});

describe("connect-es", async () => {
  symlinkSync(tool(""), join(cwd, "node_modules"));
  const plugins = [
    { local: tool(".bin/protoc-gen-es"), out: "es", opt: ["target=js", "js_import_style=legacy_commonjs"] },
  ];
  writeFiles(cwd, { "es/package.json": "{}" });
  await output(
    process.execPath,
    [buf, "generate", "protos", "--template", JSON.stringify({ version: "v2", plugins })],
    { cwd, env },
  );
  const { Probe, RefusedSchema } = require(join(cwd, "es/probe_pb.js"));
  const { Code, ConnectError, createClient } = require("@connectrpc/connect");
  const node = require("@connectrpc/connect-node");
  const codeOf = ({ code }) => Code[code].replace(/(?<=.)[A-Z]/g, "_$&").toUpperCase();
  async function* from(items) {
    yield* items;
  }

  test.each([
    ["createConnectTransport", "1.1", true],
    ["createConnectTransport", "2", false],
    ["createGrpcTransport", "2", true],
    ["createGrpcWebTransport", "1.1", true],
    ["createGrpcWebTransport", "2", false],
  ])("calls us by %s on HTTP/%s, binary: %s", async (transport, httpVersion, useBinaryFormat) => {
    const options = {
      baseUrl: (await serveOurs()).address,
      httpVersion,
      useBinaryFormat,
      sendCompression: node.compressionGzip,
    };
    const client = createClient(Probe, node[transport](options));
    const heard = {};
    const { value } = await client.echo(
      { value: "é" },
      {
        headers: { "x-sent": "token" },
        onHeader: (head) => Object.assign(heard, { head }),
        onTrailer: (tail) => Object.assign(heard, { tail }),
      },
    );
    const missing = await client.look({ value: "no é" }).catch((error) => error);
    expect({
      echo: [value, heard.head.get("x-seen"), [...Buffer.from(heard.tail.get("x-cost-bin"), "base64")]],
      unary: sizeOf(await client.unary(blob(271_828, 314_159))),
      download: (await collect(client.download({ sizes: [1, 0, 70_000] }))).map(sizeOf),
      upload: (await client.upload(from([blob(1), blob(70_000)]))).size,
      chat: (await collect(client.chat(from([blob(0, 2), blob(0, 3)])))).map(sizeOf),
      missing: [codeOf(missing), missing.rawMessage],
      invalid: await client.check({}).catch(codeOf),
    }).toEqual(SEEN);
    const refused = await collect(client.download({ thenRefuse: "why" })).catch((error) => error);
    expect(refused.findDetails(RefusedSchema)).toMatchObject([{ reason: "why" }]);
  });

  const routes = (router) =>
    router.service(Probe, {
      echo(request, { requestHeader, responseHeader, responseTrailer }) {
        responseHeader.set("x-seen", requestHeader.get("x-sent"));
        responseTrailer.set("x-cost-bin", "qw");
        return request;
      },
      look: ({ value }) => Promise.reject(new ConnectError(value, Code.NotFound)),
      unary: ({ replySize }) => blob(replySize),
      note: () => ({}),
      async *download({ sizes, thenRefuse: reason }) {
        yield* sizes.map((size) => blob(size));
        if (reason) throw new ConnectError("no", Code.Aborted, undefined, [{ desc: RefusedSchema, value: { reason } }]);
      },
      upload: async (requests) => ({
        size: (await collect(requests)).reduce((size, { data }) => size + data.length, 0),
      }),
      async *chat(requests) {
        for await (const { replySize } of requests) yield blob(replySize);
      },
    });

  test.each([
    ["HTTP/2", { wire: "grpc" }],
    ["HTTP/2", { wire: "connect", compression: "deflate" }],
    ["HTTP/2", { wire: "connect", codec: "json" }],
    ["HTTP/1.1", { wire: "connect" }],
  ])("serves us on %s, with %j", async (version, options) => {
    const handler = node.connectNodeAdapter({ routes });
    // Its own server refuses a stream both ways on HTTP/1.1, which it tells by this.
    const lenient = (request, response) => handler(Object.assign(request, { httpVersion: "2.0" }), response);
    const address = await listenLocally(version === "HTTP/2" ? createHttp2Server(handler) : createServer(lenient));
    await expectForeignServer(address, options);
    const { client } = await connectProbe(address, options);
    const refused = await failureOf(collect(client.download({ sizes: [], thenRefuse: "why" })));
    expect(refused).toMatchObject({ name: "Refused", details: { reason: "why" }, grpcCode: "ABORTED", message: "no" });
  });
});

describe("Python's grpcio", async () => {
  await output(
    PYTHON,
    ["-m", "grpc_tools.protoc", "-Iprotos", "--python_out=.", "--grpc_python_out=.", "probe.proto"],
    { cwd },
  );
  copyFileSync(new URL("fixtures/grpc/probe.py", import.meta.url), join(cwd, "peer.py"));

  test("calls us", async () => {
    const { address } = await serveOurs();
    expect(JSON.parse(await output(PYTHON, ["peer.py", new URL(address).host], { cwd }))).toEqual(SEEN);
  });

  test("serves us", async () => {
    const port = await firstLineOf(await startProgram(PYTHON, ["peer.py"], { cwd }));
    await expectForeignServer(`http://127.0.0.1:${port}`, { compression: "deflate" });
  });
});

test.each(["grpc", "grpcweb", "connect"])("buf curl calls us on %s by reflection alone", async (protocol) => {
  const { address } = await serveOurs({ reflection: true });
  const curl = (path: string, ...flags: string[]) =>
    output(
      process.execPath,
      [buf, "curl", "--http2-prior-knowledge", "--protocol", protocol, ...flags, address + path],
      { env },
    );
  expect(JSON.parse(await curl("/probe.v1.Probe/Unary", "-d", '{"replySize":2}'))).toEqual({ data: "AgI=" });
  expect((await curl("/probe.v1.Probe/Chat", "-d", '{"replySize":1}{"replySize":1}')).match(/AQ==/g)).toHaveLength(2);
  expect(await curl("/grpc.health.v1.Health/Check")).toContain("SERVING");
  expect(await curl("", "--list-methods")).toContain("probe.v1.Probe/Upload\n");
  const { stderr } = await curl("/probe.v1.Probe/Download", "-d", '{"thenRefuse":"why"}').catch((error) => error);
  expect(JSON.parse(stderr)).toMatchObject({
    code: "failed_precondition",
    details: [{ type: "probe.v1.Refused", value: btoa("\n\x03why").replace("=", "") }],
  });
});
