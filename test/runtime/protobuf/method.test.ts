import { readFileSync } from "node:fs";
import { createFileRegistry, fromBinary } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import { expect, test } from "vitest";
import { binaryEncoding } from "../../../runtime/codec/binary.js";
import { defaultValueLimits as limits } from "../../../runtime/codec/check.js";
import { fromJsonBytes, toJsonBytes } from "../../../runtime/protobuf/json.js";
import { grpcMethodOf } from "../../../runtime/protobuf/method.js";
import { reflectionOf } from "../../../runtime/protobuf/reflection.js";
import { service } from "../../../runtime/v1.js";
import { awkward, randomSchemas, shop } from "../../codegen/export/support.js";
import { exportedRegistry } from "../../support/buf.js";
import { compileText } from "../../support/compile.js";
import { generate } from "../../support/generate.js";
import { issueOf } from "../../support/issue.js";

const tracker = readFileSync(new URL("../../codegen/emit/golden/tracker.rpc", import.meta.url), "utf8");
const bytes = (hex: string) => new Uint8Array(Buffer.from(hex, "hex"));
const hexOf = (payload: Uint8Array) => Buffer.from(payload).toString("hex");

test("a method has its path, its messages, and the code and type of each status", async () => {
  const { Issues } = await generate(tracker);
  expect(grpcMethodOf(Issues.methods.find)).toMatchObject({
    path: "/acme.tracker.v1.Issues/Find",
    aliases: ["/acme.tracker.v1.Issues/Get"],
    request: { typeName: "acme.tracker.v1.Int64Value" },
    response: { typeName: "acme.tracker.v1.NullableIssue" },
    statuses: [
      { declared: { status: 4004 }, code: "NOT_FOUND", details: { typeName: "google.protobuf.StringValue" } },
      { declared: { status: 4029 }, code: "FAILED_PRECONDITION", details: { typeName: "acme.tracker.v1.Throttled" } },
    ],
  });
});

test("text and bytes are wrapped, and no value is Empty", async () => {
  const { S } = await generate(`type Short = string @min(1) @max(3)
    service S { rpc text(string): bytes; rpc short(Short); notify ping() }`);
  const { request, response } = grpcMethodOf(S.methods.text);
  const encode = (codec, value) => hexOf(binaryEncoding.encode(codec, value, limits));
  const decode = (codec, hex) => binaryEncoding.decode(codec, bytes(hex), limits);
  expect([encode(request, "hi"), encode(request, ""), encode(response, bytes("ff"))]).toEqual([
    "0a026869",
    "",
    "0a01ff",
  ]);
  // The last one wins, and an unknown field is passed over.
  expect([decode(request, "0a01610a0268691005"), decode(request, "")]).toEqual(["hi", ""]);
  const large = new Uint8Array(70_000).fill(7);
  expect(encode(response, large)).toBe(`0af0a204${hexOf(large)}`);
  expect(decode(response, encode(response, large))).toEqual(large);
  expect(issueOf(() => encode(request, [])).message).toBe("must be a string");
  expect(issueOf(() => decode(request, "0a0568")).message).toBe("is cut short");
  expect(issueOf(() => decode(request, "0a01ff")).message).toMatch(/UTF-8/);
  expect(issueOf(() => decode(grpcMethodOf(S.methods.short).request, "")).message).toMatch(/at least 1/);

  const ping = grpcMethodOf(S.methods.ping);
  expect(ping.response.typeName).toBe("google.protobuf.Empty");
  expect([encode(ping.request, undefined), decode(ping.request, "0801")]).toEqual(["", undefined]);
  expect(issueOf(() => decode(ping.request, "08")).message).toBe("is cut short");

  const json = (codec, value) =>
    Buffer.from(toJsonBytes(codec, binaryEncoding.encode(codec, value, limits))).toString();
  const parse = (text) => binaryEncoding.decode(request, fromJsonBytes(request, Buffer.from(text), limits), limits);
  expect([json(request, "hi"), json(ping.response, undefined)]).toEqual(['{"value":"hi"}', "{}"]);
  expect(parse('{"value":"hi","newer":1}')).toBe("hi");
  expect(issueOf(() => parse("{")).message).toBe("must be valid JSON");
});

test("code that was generated before gRPC is told to regenerate", () => {
  const { methods } = service("Old", { get: { name: "Old.get", kind: "unary" } });
  expect(() => grpcMethodOf(methods.get)).toThrow(
    expect.objectContaining({ name: "Unsupported", message: expect.stringMatching(/Old\.get.*regenerate/) }),
  );
});

function outline(type) {
  if (type.kind === "enum") return type.values.map(({ name, number }) => [name, number]);
  return type.fields.map((field) => ({
    ...field.proto,
    options: undefined,
    oneof: field.oneof?.name,
  }));
}

test.each([
  ["the tracker", tracker],
  ["an ordinary contract", shop],
  ["awkward names", awkward],
  [
    "nested types",
    "package p\nmessage A { b: A_B = 1 }\nmessage A_B { m: map<int, A_B_E> = 1 }\nenum A_B_E { X = 0 }\nservice S { rpc get(A_B) }",
  ],
  ...randomSchemas(2).map((text, index) => [`random schema ${index}`, text]),
])("reflection says what buf builds from the export of %s", async (_, files) => {
  const expected = exportedRegistry(compileText(files));
  const generated = Object.values(await generate(files));
  const methods = generated.flatMap((each) => (each?.["~description"] ? Object.values(each.methods) : []));
  const reflection = reflectionOf(methods);
  const services = [...expected].filter(({ kind, methods }) => kind === "service" && methods.length > 0);
  expect(reflection.services.toSorted()).toEqual(services.map(({ typeName }) => typeName).sort());

  for (const theirs of services) {
    const protos = reflection
      .fileContaining(theirs.typeName)
      .map((file) => fromBinary(FileDescriptorProtoSchema, file));
    const registry = createFileRegistry(protos[0], (path) => protos.find(({ name }) => name === path));
    const ours = registry.getService(theirs.typeName);
    const signature = ({ name, methodKind, input, output, idempotency }) =>
      [name, methodKind, input.typeName, output.typeName, idempotency].join();
    expect(ours.methods.map(signature)).toEqual(theirs.methods.map(signature));
    expect(ours.file.proto.name).toBe(theirs.file.proto.name);
    const reached = new Set(ours.methods.flatMap(({ input, output }) => [input, output]));
    for (const type of reached) {
      expect(outline(type), type.typeName).toEqual(outline(expected.get(type.typeName)));
      for (const field of type.fields ?? []) if (field.message ?? field.enum) reached.add(field.message ?? field.enum);
    }
  }
});

test("reflection finds a method, a status's details and a file, and nothing else", async () => {
  const { Issues } = await generate(tracker);
  const reflection = reflectionOf(Object.values(Issues.methods));
  const paths = (files) => files?.map((file) => fromBinary(FileDescriptorProtoSchema, file).name);
  const own = ["test.proto", "google/protobuf/wrappers.proto"];
  for (const symbol of ["Issues.Find", "Throttled", "Query.limit", "Stage"]) {
    expect(paths(reflection.fileContaining(`acme.tracker.v1.${symbol}`)), symbol).toEqual(own);
  }
  expect(paths(reflection.fileByName("google/protobuf/wrappers.proto"))).toEqual([own[1]]);
  for (const symbol of ["", "acme", "acme.tracker.v1.Issues.Lose"])
    expect(reflection.fileContaining(symbol)).toBeUndefined();
  expect(reflection.fileByName("other.proto")).toBeUndefined();
});
