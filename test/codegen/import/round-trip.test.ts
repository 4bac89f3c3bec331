import { readFileSync } from "node:fs";
import fc from "fast-check";
import { connect, Server } from "petrel-rpc";
import { expect, onTestFinished, test } from "vitest";
import { findBreaks } from "../../../codegen/breaking/breaking.js";
import { arbitraryValue } from "../../support/arbitrary-value.js";
import { exportedRegistry } from "../../support/buf.js";
import { compileText } from "../../support/compile.js";
import { generate } from "../../support/generate.js";
import { exported, randomSchemas, seed } from "../export/support.js";
import { imported, proto3 } from "./support.js";

const search = (more = "") =>
  proto3(`package acme.v1;
    enum Order { ORDER_UNSPECIFIED = 0; }
    message Query { string text = 1; int64 after = 2; bytes token = 3; Order order = 4; repeated double at = 5;
      map<string, bool> flags = 6; bool all = 7; Query also = 8; oneof by { string name = 9; } ${more} }
    service Search { rpc Find(Query) returns (Query); }`);
const importText = async (text: string) => (await imported({ "a.proto": text }, "a.proto")).written;

test.each([
  ["tcp://127.0.0.1:0", {}],
  ["tcp://127.0.0.1:0", { codec: "json" }],
  ["http://127.0.0.1:0", {}],
])("a proto3 request can be sent as {}, also to a server with a new scalar: %s %j", async (address, options) => {
  const [before, after] = [await importText(search()), await importText(search("uint32 limit = 10;"))];
  expect(findBreaks({ before: compileText(before), after: compileText(after) }, true)).toEqual([]);

  const [{ SearchClient }, { Search }] = [await generate(before), await generate(after)];
  const seen = [];
  const server = new Server();
  server.add(Search, { Find: (query) => ({ text: `${seen.push(query)}` }) });
  const connection = await connect(await server.listen(address), options);
  onTestFinished(() => connection.close().then(() => server.close()));
  const zeros = { after: 0n, token: new Uint8Array(), order: "ORDER_UNSPECIFIED", at: [], flags: {}, all: false };
  expect(await new SearchClient(connection).Find({})).toEqual({ ...zeros, text: "1" });
  expect(seen).toEqual([{ ...zeros, text: "", limit: 0 }]);
});

test("a proto2 default is read for a missing field, and a zero in its place is sent", async () => {
  const { A } = await generate(await importText("message A { optional int32 n = 1 [default = 5]; }"));
  expect([A.decode(new Uint8Array()), A.fromJson({})]).toEqual([{ n: 5 }, { n: 5 }]);
  expect([...A.encode({ n: 0 })]).toEqual([8, 0]);
});

test("the additions come back from their export", async () => {
  const tracker = readFileSync(new URL("../emit/golden/tracker.rpc", import.meta.url), "utf8");
  const protos = exported({ "tracker.rpc": tracker }, "proto");
  await expect(protos["tracker.proto"]).toMatchFileSnapshot("../export/golden/tracker.proto");
  const { bodies } = await imported(protos, "tracker.proto");
  await expect(bodies["tracker.rpc"]).toMatchFileSnapshot("golden/tracker.rpc");
});

test.each(randomSchemas(3).map((text, index) => [index, text]))(
  "what comes back reads and writes the same values, in random schema %i",
  async (_, text) => {
    const { written } = await imported(exported(text, "proto"), "test.proto");
    const [ours, theirs] = [await generate(text), await generate(written)];
    for (const declaration of compileText(text).files[0].declarations) {
      if (declaration.kind !== "message" && declaration.kind !== "union") continue;
      const [original, copy] = [ours[declaration.name], theirs[declaration.name]];
      for (const value of fc.sample(arbitraryValue({ kind: "named", declaration }), { seed, numRuns: 8 })) {
        expect(original.decode(copy.encode(copy.decode(original.encode(value))))).toEqual(value);
      }
    }
  },
);

test("well-known types export as themselves, unless they have been edited", async () => {
  const written = await importText(
    proto3(`package p; import "google/protobuf/duration.proto"; import "google/protobuf/struct.proto";
      import "google/protobuf/descriptor.proto";
      message M { google.protobuf.Duration a = 1; google.protobuf.Value b = 2; google.protobuf.DescriptorProto.ReservedRange c = 3; }`),
  );
  const typesIn = (files) =>
    exportedRegistry(compileText(files))
      .getMessage("p.M")
      .fields.map((field) => `${(field.message ?? field.enum).typeName} ${(field.message ?? field.enum).file.name}`);
  expect(Object.keys(exported(written, "proto"))).toEqual(["a.proto"]);
  expect(typesIn(written)).toEqual([
    "google.protobuf.Duration google/protobuf/duration",
    "google.protobuf.Value google/protobuf/struct",
    "google.protobuf.DescriptorProto.ReservedRange google/protobuf/descriptor",
  ]);
  const path = "google/protobuf/duration.rpc";
  const edited = { ...written, [path]: written[path].replace("nanos: int32", "nanos: uint32") };
  expect(typesIn(edited)[0]).toBe("google.protobuf.Duration_2 google/protobuf/duration_rpc");
});
