// The cases of gRPC's interop test descriptions, on Debian's grpc-proto as `import` converts it.
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Call } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { readFiles, runCli, writeFiles } from "../support/cli.js";
import { generate } from "../support/generate.js";
import { collect, failureOf, testConnect, testServer } from "../support/peers.js";
import { firstLineOf, output, PYTHON, startProgram } from "../support/programs.js";
import { scratchFolder } from "../support/scratch.js";

const PROTOS = "/usr/share/grpc-proto";
const cwd = scratchFolder();
expect(await runCli(cwd, "import", "grpc/testing/test.proto", "-I", PROTOS, "--out", "schema")).toMatchObject({
  code: 0,
});
const schema = readFiles(join(cwd, "schema"));
const stock = await generate(schema);
// A handler answers only with what its method declares.
const declared = await generate({
  ...schema,
  "grpc/testing/test.rpc": `${schema["grpc/testing/test.rpc"].replace(/^service TestService @name\(".*"\)/m, "$& throws Echoed, Absent")}
    status Echoed = 4002: string @grpc("UNKNOWN")
    status Absent = 4012 @grpc("UNIMPLEMENTED")`,
});

// Python's package `grpc` would hide a folder of that name.
const protos = ["test", "messages", "empty"].map((name) => `testing/${name}.proto`);
for (const path of protos) {
  writeFiles(cwd, { [path]: readFileSync(`${PROTOS}/grpc/${path}`, "utf8").replaceAll('"grpc/testing/', '"testing/') });
}
await output(PYTHON, ["-m", "grpc_tools.protoc", "-I.", "--python_out=.", "--grpc_python_out=.", ...protos], { cwd });
copyFileSync(new URL("fixtures/grpc/interop.py", import.meta.url), join(cwd, "peer.py"));

const INITIAL = "x-grpc-test-echo-initial";
const TRAILING = "x-grpc-test-echo-trailing-bin";
const REQUESTS = [27_182, 8, 1828, 45_904];
const RESPONSES = [31_415, 9, 2653, 58_979];
const payload = (size: number) => ({ payload: { body: new Uint8Array(size) } });
const sizeOf = (response) => response.payload.body.length;
const asking = (sizes: number[], size = 0) => ({
  responseParameters: sizes.map((size) => ({ size })),
  ...payload(size),
});
const large = { responseSize: 314_159, ...payload(271_828) };

async function serveOurs() {
  const echoMetadata = (call: Call) => {
    if (INITIAL in call.metadata) call.sendMetadata({ [INITIAL]: call.metadata[INITIAL] });
    if (TRAILING in call.metadata) call.sendMetadata({ [TRAILING]: call.metadata[TRAILING] }, { trailing: true });
  };
  const echoStatus = ({ responseStatus }) => {
    if (responseStatus?.code) throw new declared.Echoed(responseStatus.message);
  };
  async function* respond(request) {
    echoStatus(request);
    for (const { size, intervalUs } of request.responseParameters) yield await sleep(intervalUs / 1000, payload(size));
  }
  const unary = (request, call: Call) => echoMetadata(call) ?? echoStatus(request) ?? payload(request.responseSize);
  const absent = () => Promise.reject(new declared.Absent());
  const server = testServer();
  server.add(declared.TestService, {
    EmptyCall: () => ({}),
    UnaryCall: unary,
    CacheableUnaryCall: unary,
    StreamingOutputCall: respond,
    StreamingInputCall: async (requests) => ({
      aggregatedPayloadSize: (await collect(requests)).reduce((sum, one) => sum + sizeOf(one), 0),
    }),
    async *FullDuplexCall(requests, call: Call) {
      echoMetadata(call);
      for await (const request of requests) yield* respond(request);
    },
    HalfDuplexCall: absent,
    UnimplementedCall: absent,
  });
  return server.listen("http://127.0.0.1:0", { wire: "grpc" });
}

function feed() {
  const { readable, writable } = new TransformStream();
  return { items: readable, writer: writable.getWriter() };
}

async function expectStatus(client, message: string) {
  const responseStatus = { code: 2, message };
  for (const call of [client.UnaryCall({ responseStatus }), collect(client.FullDuplexCall([{ responseStatus }]))].map(
    failureOf,
  )) {
    expect(await call).toMatchObject({ grpcCode: "UNKNOWN", message });
  }
}

const cases = {
  empty_unary: async (client) => expect(await client.EmptyCall({})).toEqual({}),
  large_unary: async (client) => expect(sizeOf(await client.UnaryCall(large))).toBe(314_159),
  async concurrent_large_unary(client) {
    expect(await Promise.all(Array.from({ length: 1000 }, () => client.UnaryCall(large).then(sizeOf)))).toEqual(
      Array(1000).fill(314_159),
    );
  },
  client_streaming: async (client) =>
    expect(await client.StreamingInputCall(REQUESTS.map(payload))).toEqual({ aggregatedPayloadSize: 74_922 }),
  server_streaming: async (client) =>
    expect((await collect(client.StreamingOutputCall(asking(RESPONSES)))).map(sizeOf)).toEqual(RESPONSES),
  async ping_pong(client) {
    const { items, writer } = feed();
    const responses = client.FullDuplexCall(items)[Symbol.asyncIterator]();
    for (const [index, size] of RESPONSES.entries()) {
      await writer.write(asking([size], REQUESTS[index]));
      expect(sizeOf((await responses.next()).value)).toBe(size);
    }
    await writer.close();
    expect((await responses.next()).done).toBe(true);
  },
  empty_stream: async (client) => expect(await collect(client.FullDuplexCall([]))).toEqual([]),
  async custom_metadata(client) {
    const metadata = { [INITIAL]: "test_initial_metadata_value", [TRAILING]: "q6ur" };
    const echoed = [];
    const onMetadata = (one, options) => echoed.push(one[options?.trailing ? TRAILING : INITIAL]);
    await client.UnaryCall(large, { metadata, onMetadata });
    await collect(client.FullDuplexCall([asking([314_159], 271_828)], { metadata, onMetadata }));
    expect(echoed).toEqual([...Object.values(metadata), ...Object.values(metadata)]);
  },
  status_code_and_message: (client) => expectStatus(client, "test status message"),
  special_status_message: (client) =>
    expectStatus(client, "\t\ntest with whitespace\r\nand Unicode BMP ☺ and non-BMP 😈\t\n"),
  unimplemented_method: async (client) =>
    expect((await failureOf(client.UnimplementedCall({}))).grpcCode).toBe("UNIMPLEMENTED"),
  async unimplemented_service(_client, dial) {
    const other = new stock.UnimplementedServiceClient(await dial());
    expect((await failureOf(other.UnimplementedCall({}))).grpcCode).toBe("UNIMPLEMENTED");
  },
  async cancel_after_begin(client) {
    const controller = new AbortController();
    const failure = failureOf(client.StreamingInputCall(feed().items, { signal: controller.signal }));
    controller.abort();
    expect((await failure).name).toBe("Cancelled");
  },
  async cancel_after_first_response(client) {
    const controller = new AbortController();
    const { items, writer } = feed();
    const responses = client.FullDuplexCall(items, { signal: controller.signal })[Symbol.asyncIterator]();
    await writer.write(asking([31_415], 27_182));
    await responses.next();
    controller.abort();
    expect((await failureOf(responses.next())).name).toBe("Cancelled");
  },
  async timeout_on_sleeping_server(client) {
    const { items, writer } = feed();
    writer.write(asking([], 27_182)).catch(() => {});
    expect((await failureOf(collect(client.FullDuplexCall(items, { timeoutMs: 1 })))).name).toBe("DeadlineExceeded");
  },
  async rpc_soak(client) {
    for (let count = 0; count < 10; count++) await cases.large_unary(client);
  },
  async channel_soak(_client, dial) {
    for (let count = 0; count < 10; count++) await cases.large_unary(new stock.TestServiceClient(await dial()));
  },
};

describe.each(Object.keys(cases))("%s", (name) => {
  async function runOurs(address: string) {
    const dial = () => testConnect(address, { wire: "grpc" });
    await cases[name](new stock.TestServiceClient(await dial()), dial);
  }

  test("our client, our server", async () => runOurs(await serveOurs()));

  test("our client, grpcio's server", async () => {
    await runOurs(`http://127.0.0.1:${await firstLineOf(await startProgram(PYTHON, ["peer.py"], { cwd }))}`);
  });

  test("grpcio's client, our server", async () => {
    expect(await output(PYTHON, ["peer.py", new URL(await serveOurs()).host, name], { cwd })).toMatch(/^(passed\n)+$/);
  });
});
