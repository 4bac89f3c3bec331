// The client, against servers that are not ours.
import { once } from "node:events";
import { constants } from "node:http2";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { writeFields } from "../../../../runtime/protobuf/fields.js";
import {
  answerGrpc,
  blob,
  connectProbe,
  envelope,
  probe,
  rawServer,
  serveProbe,
  wrapped,
} from "../../../support/grpc.js";
import { collect, failureOf } from "../../../support/peers.js";
import { eventually } from "../../../support/till.js";

const ok = { "grpc-status": "0" };
const hello = envelope(wrapped("hello"));

function withDetail(type: string, value: Uint8Array) {
  const any = writeFields([
    [1, `type.googleapis.com/${type}`],
    [2, value],
  ]);
  return { "grpc-status-details-bin": Buffer.from(writeFields([[3, any]])).toString("base64") };
}

async function against(answer, options = {}) {
  const raw = await rawServer(answer);
  return { ...raw, ...(await connectProbe(raw.address, options)) };
}

const failing =
  (code: number | string, more = {}) =>
  (stream) =>
    answerGrpc(stream, [], { "grpc-status": `${code}`, "grpc-message": "w%C3%B6rds %zz", ...more });

describe("gRPC", () => {
  test("a request has the headers that the protocol asks for", async () => {
    const { client, seen } = await against((stream) => answerGrpc(stream, [hello], ok));
    expect(await client.echo("a", { timeoutMs: 5000, metadata: { "Key-Bin": "qw==" } })).toBe("hello");
    await client.echo("a", { timeoutMs: 30 * 86_400_000 });
    expect(seen).toMatchObject([
      {
        ":path": "/probe.v1.Probe/Echo",
        te: "trailers",
        "content-type": "application/grpc",
        "key-bin": "qw",
        "grpc-timeout": expect.stringMatching(/^\d{4}m$/),
      },
      { "grpc-timeout": expect.stringMatching(/^259\d{4}S$/) },
    ]);
  });

  test.each([
    [1, "Cancelled", "CANCELLED"],
    [2, "HandlerFailed", "UNKNOWN"],
    [3, "Invalid", "INVALID_ARGUMENT"],
    [4, "DeadlineExceeded", "DEADLINE_EXCEEDED"],
    [5, "Missing", "NOT_FOUND"],
    [6, "Taken", "ALREADY_EXISTS"],
    [7, "Denied", "PERMISSION_DENIED"],
    [8, "UnknownStatus", "RESOURCE_EXHAUSTED"],
    [9, "UnknownStatus", "FAILED_PRECONDITION"],
    [10, "UnknownStatus", "ABORTED"],
    [12, "UnknownMethod", "UNIMPLEMENTED"],
    [13, "Internal", "INTERNAL"],
    [14, "ReadFailed", "UNAVAILABLE"],
    [16, "Unauthenticated", "UNAUTHENTICATED"],
    [99, "HandlerFailed", "UNKNOWN"],
  ])("the code %i is %s, keeps its message, and runs nothing twice", async (code, name, grpcCode) => {
    const { client, seen } = await against(failing(code));
    const error = await failureOf(client.echo(""));
    expect([error.name, error.grpcCode, error.message, seen.length]).toEqual([name, grpcCode, "wörds %zz", 1]);
    if (name === "Missing") expect(error.details).toBe("wörds %zz");
  });

  test("a system error keeps the details that came with it", async () => {
    const { client } = await against(failing(13, withDetail("a.B", Uint8Array.of(1))));
    const { name, details } = await failureOf(client.empty());
    expect([name, details.map(({ type, value }) => [type, [...value]])]).toEqual(["Internal", [["a.B", [1]]]]);
  });

  test("a status with details keeps the message that its handler gave it", async () => {
    const empty = () => Promise.reject(Object.assign(new probe.Refused({ reason: "why" }), { message: "Only 3 left" }));
    const { client } = await connectProbe((await serveProbe({ empty })).address);
    expect(await failureOf(client.empty())).toMatchObject({ message: "Only 3 left", details: { reason: "why" } });
  });

  test("details name a declared status, and give an invalid request its issues", async () => {
    const refused = await against(failing(10, withDetail("probe.v1.Refused", probe.Note.encode({ text: "why" }))));
    expect(await failureOf(refused.client.empty())).toMatchObject({
      name: "Refused",
      details: { reason: "why" },
      grpcCode: "ABORTED",
    });
    const violation = writeFields([
      [
        1,
        writeFields([
          [1, "a.b"],
          [2, "is wrong"],
        ]),
      ],
    ]);
    const invalid = await against(failing(3, withDetail("google.rpc.BadRequest", violation)));
    expect((await failureOf(invalid.client.empty())).issues).toEqual([{ path: "a.b", message: "is wrong" }]);
    const broken = await against(failing(9, { "grpc-status-details-bin": "%%%" }));
    expect((await failureOf(broken.client.empty())).grpcCode).toBe("FAILED_PRECONDITION");
  });

  test("UNAVAILABLE repeats only an idempotent call, and our number counts only for its own path", async () => {
    const passedOn = await against(failing(14, { "rpc-status": "65429 /other.v1.Backend/Get" }));
    expect([(await failureOf(passedOn.client.echo(""))).name, passedOn.seen.length]).toEqual(["ReadFailed", 1]);
    expect([(await failureOf(passedOn.client.look(""))).name, passedOn.seen.length]).toEqual(["ReadFailed", 7]);
    const final = await against(failing(14, { "grpc-retry-pushback-ms": "-1" }));
    expect([(await failureOf(final.client.look(""))).name, final.seen.length]).toEqual(["ReadFailed", 1]);
  });

  test("a refused stream is sent again with all its items, and any other reset is a lost call", async () => {
    let refusals = 2;
    const { client, seen } = await against((stream) => {
      if (refusals-- > 0) return stream.close(constants.NGHTTP2_REFUSED_STREAM);
      let size = 0;
      stream.on("data", ({ length }) => {
        size += length;
      });
      stream.on("end", () => answerGrpc(stream, [envelope(probe.Tally.encode({ items: 0, size }))], ok));
    });
    expect([(await client.upload([blob(1), blob(2)])).size, seen.length]).toEqual([17, 3]);
    const reset = await against((stream) => stream.close(constants.NGHTTP2_ENHANCE_YOUR_CALM));
    expect(await failureOf(reset.client.echo(""))).toMatchObject({
      name: "ReadFailed",
      grpcCode: "RESOURCE_EXHAUSTED",
    });
    expect(reset.seen).toHaveLength(1);
  });

  test.each([0, constants.NGHTTP2_INTERNAL_ERROR])(
    "after GOAWAY %i, a stream past the last goes on a new session",
    async (code) => {
      const { client, seen } = await against((stream) => {
        if (seen.length !== 2) answerGrpc(stream, [hello], ok);
        else stream.session.goaway(code, 1);
      });
      expect([await client.echo(""), await client.echo(""), seen.length]).toEqual(["hello", "hello", 3]);
    },
  );

  test("a session that is cut fails its calls as lost, and the next call dials again", async () => {
    const { client, seen, sockets } = await against((stream) => {
      if (seen.length === 1) for (const socket of sockets) socket.resetAndDestroy();
      else answerGrpc(stream, [hello], ok);
    });
    expect((await failureOf(client.echo(""))).name).toBe("ReadFailed");
    expect([await client.echo(""), seen.length]).toEqual(["hello", 2]);
  });

  test("the end of a stream is still read after its server has gone", async () => {
    const items = Array(100).fill(envelope(probe.Blob.encode(blob(1000))));
    const answer = (stream) =>
      answerGrpc(
        stream.on("close", () => sockets[0].end()),
        items,
        ok,
      );
    const { client, sockets } = await against(answer, { streamWindow: 65_535 });
    const stream = client.download({ sizes: [] });
    await once(sockets[0], "close");
    expect(await collect(stream)).toHaveLength(100);
  });

  test("a quiet session is pinged as heartbeatMs says", async () => {
    let pings = 0;
    const { client } = await against((stream) => stream.session.on("ping", () => pings++), { heartbeatMs: 10 });
    client.empty().catch(() => {});
    await eventually(() => expect(pings).toBeGreaterThan(2));
  });

  const plain =
    (status: number, type = "text/html") =>
    (stream) =>
      stream.respond({ ":status": status, "content-type": type }) ?? stream.end("<html>");
  test.each([
    ["HTTP 401", plain(401), "UNAUTHENTICATED"],
    ["HTTP 404", plain(404), "UNIMPLEMENTED"],
    ["HTTP 429", plain(429), "UNAVAILABLE"],
    ["another content type", plain(200), "UNKNOWN"],
    ["another codec", plain(200, "application/grpc+xml"), "INTERNAL"],
    ["no status", (stream) => answerGrpc(stream, [hello], { a: "b" }), "INTERNAL"],
    ["a status only before its message", (stream) => answerGrpc(stream, [hello], {}, ok), "INTERNAL"],
    ["no response", (stream) => answerGrpc(stream, [], ok), "UNIMPLEMENTED"],
    ["two responses", (stream) => answerGrpc(stream, [hello, hello], ok), "UNIMPLEMENTED"],
    ["half a message", (stream) => answerGrpc(stream, [hello.subarray(0, 7)], ok), "INTERNAL"],
    [
      "an encoding that was not offered",
      (stream) => answerGrpc(stream, [hello], ok, { "grpc-encoding": "br" }),
      "INTERNAL",
    ],
    ["compression that was not named", (stream) => answerGrpc(stream, [envelope("a", 1)], ok), "INTERNAL"],
  ])("an answer with %s has the code that the protocol names", async (_, answer, grpcCode) => {
    const { client, seen } = await against(answer);
    expect([(await failureOf(client.echo(""))).grpcCode, seen.length]).toEqual([grpcCode, 1]);
  });
});

describe("Connect", () => {
  const answering = (status: number, type: string, body) => (stream) =>
    stream.respond({ ":status": status, "content-type": type }) ?? stream.end(body);
  const json = "application/json";
  const streamed = (...envelopes) => answering(200, "application/connect+proto", Buffer.concat(envelopes));

  test.each([
    [answering(422, json, '{"code":"not_found","message":"m","more":1}'), "Missing", "NOT_FOUND"],
    [answering(404, json, "null"), "UnknownMethod", "UNIMPLEMENTED"],
    [answering(429, json, '{"code":"foobar"}'), "ReadFailed", "UNAVAILABLE"],
    [answering(503, json, '{"code":"unavailable","details":[1,null,{"type":"a"}]}'), "ReadFailed", "UNAVAILABLE"],
    [answering(403, "text/html", "<html>"), "Denied", "PERMISSION_DENIED"],
    [answering(200, "image/jpeg", ""), "ProtocolMismatch", "UNKNOWN"],
    [answering(200, json, "{}"), "ProtocolMismatch", "INTERNAL"],
  ])("unary answer %# is read as the protocol says, and runs nothing twice", async (answer, name, grpcCode) => {
    const { client, seen } = await against(answer, { wire: "connect" });
    expect(await failureOf(client.echo(""))).toMatchObject({ name, grpcCode });
    expect(seen).toMatchObject([{ "content-type": "application/proto", "connect-protocol-version": "1" }]);
  });

  test.each([
    [streamed(envelope()), "INTERNAL"],
    [streamed(envelope("[", 2)), "INTERNAL"],
    [streamed(envelope("{}", 2), envelope()), "INTERNAL"],
    [streamed(envelope('{"error":{}}', 2)), "UNKNOWN"],
    [streamed(envelope('{"error":{"code":"canceled"}}', 2)), "CANCELLED"],
  ])("streamed answer %# fails with its code", async (answer, grpcCode) => {
    const { client } = await against(answer, { wire: "connect" });
    expect((await failureOf(collect(client.download({ sizes: [] })))).grpcCode).toBe(grpcCode);
  });

  test("a reply that is cut is not taken for a whole one", async () => {
    const { client } = await against(
      async (stream) => {
        stream.respond({ "content-type": "application/proto" });
        await new Promise((written) => stream.write(wrapped("half"), written));
        stream.destroy(new Error("cut"));
      },
      { wire: "connect" },
    );
    expect((await failureOf(client.echo(""))).name).toBe("ReadFailed");
  });
});

test("with compression, Connect gzips even a short unary request", async () => {
  const received = [];
  const { address } = await rawServer(async (stream, headers) => {
    const chunks = [];
    await once(
      stream.on("data", (chunk) => chunks.push(chunk)),
      "end",
    );
    received.push(headers["content-encoding"], gunzipSync(Buffer.concat(chunks)));
    stream.respond({ ":status": 200, "content-type": "application/proto" });
    stream.end(wrapped("hello"));
  });
  const { client } = await connectProbe(address, { wire: "connect", compression: "deflate" });
  expect([await client.echo("a"), received]).toEqual(["hello", ["gzip", Buffer.from(wrapped("a"))]]);
});
