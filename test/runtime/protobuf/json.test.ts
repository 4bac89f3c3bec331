import { createFileRegistry, fromBinary, fromJson, toBinary, toJson } from "@bufbuild/protobuf";
import fc from "fast-check";
import { fromProtoJson, toProtoJson } from "petrel-rpc/protojson";
import { describe, expect, test } from "vitest";
import { messageType } from "../../../runtime/v1.js";
import { randomSchemas, seed } from "../../codegen/export/support.js";
import { imported, proto3 } from "../../codegen/import/support.js";
import { arbitraryValue } from "../../support/arbitrary-value.js";
import { bufBuild, exportedRegistry } from "../../support/buf.js";
import { tempProject } from "../../support/cli.js";
import { compileText } from "../../support/compile.js";
import { generate } from "../../support/generate.js";
import { issueOf } from "../../support/issue.js";

test.each(randomSchemas(4).map((text, index) => [index, text]))(
  "ProtoJSON is what protobuf-es makes of the export, in random schema %i",
  async (_, text) => {
    const schema = compileText(text);
    const [registry, generated] = [exportedRegistry(schema), await generate(text)];
    for (const declaration of schema.files[0].declarations) {
      if (declaration.kind !== "message" && declaration.kind !== "union") continue;
      const [ours, theirs] = [generated[declaration.name], registry.getMessage(`test.${declaration.name}`)];
      for (const value of fc.sample(arbitraryValue({ kind: "named", declaration }), { seed, numRuns: 8 })) {
        const message = fromBinary(theirs, ours.encode(value));
        expect(toProtoJson(ours, value)).toEqual(toJson(theirs, message));
        for (const style of [{}, { useProtoFieldName: true, enumAsInteger: true, alwaysEmitImplicit: true }]) {
          expect(fromProtoJson(ours, toJson(theirs, message, style))).toEqual(value);
        }
      }
    }
  },
);

const everything = proto3(`package acme.v1;
  ${["any", "duration", "empty", "field_mask", "struct", "timestamp", "wrappers"].map((name) => `import "google/protobuf/${name}.proto";`).join("\n")}
  message All {
    message Inner { enum Mode { UNKNOWN = 0; FAST = 1; slow = 2; } Mode mode = 1; }
    enum Verdict { ALLOW = 0; DENY = 1; }
    int32 small = 1; uint64 big = 2; sint64 signed = 3; float ratio = 4; double wide = 5; bytes blob = 6; bool flag = 7;
    string page_token = 8; string line_1 = 9; string TTL = 10; optional uint32 maybe = 11;
    Inner inner = 12; Inner.Mode mode = 13; Verdict verdict = 14;
    repeated int32 list = 15; map<int64, string> by_id = 16; map<string, google.protobuf.Value> extras = 17;
    oneof pick { string left = 18; google.protobuf.NullValue nothing = 19; Inner right = 20; }
    google.protobuf.Any any = 21; google.protobuf.Duration took = 22; google.protobuf.Empty empty = 23;
    google.protobuf.FieldMask mask = 24; google.protobuf.Struct struct = 25; google.protobuf.Value value = 26;
    google.protobuf.ListValue values = 27; google.protobuf.Timestamp at = 28; google.protobuf.Int64Value count = 29;
    google.protobuf.BytesValue data = 30; All next = 31;
  }
  message Apart { string why = 1; }`);

describe("an imported message", () => {
  let made: object | undefined;
  const load = async () => {
    if (made) return made;
    const { written } = await imported({ "all.proto": everything }, "all.proto");
    const registry = createFileRegistry(bufBuild(tempProject({ "all.proto": everything })).set);
    made = { ...(await generate(written)), registry, theirs: registry.getMessage("acme.v1.All") };
    return made;
  };
  const url = (name: string) => `type.googleapis.com/${name}`;

  test.each([
    {},
    { small: "-5", big: "18446744073709551615", signed: -9007199254740991, maybe: 0 },
    { small: 1e3, maybe: "1e2", ratio: "1.5", wide: "-Infinity" },
    { ratio: "NaN", wide: -0, flag: true },
    { blob: "-_8" },
    { blob: "+/8=" },
    { page_token: "\ufeffa", line_1: "b", TTL: "c" },
    { pageToken: "a", line1: "b" },
    { inner: { mode: "slow" }, mode: 1, verdict: "DENY" },
    { small: null, list: null, byId: null, inner: null, mode: null, left: null, right: {}, count: null },
    { list: [1, "2"], by_id: { "-9223372036854775808": "a" } },
    JSON.parse('{"extras":{"__proto__":null,"":[{}]},"struct":{"__proto__":{"a":[1,"b",true,null]}}}'),
    { nothing: null, value: null, values: [null] },
    { took: "-0.000000001s", mask: "user.displayName,photo", empty: {}, count: "0", data: "" },
    { took: "315576000000s", mask: "", at: "1969-12-31T23:59:59.500-01:00" },
    { at: "0001-01-01T00:00:00Z" },
    { any: {} },
    { any: { "@type": url("acme.v1.All.Inner"), mode: "FAST" } },
    { any: { "@type": url("google.protobuf.Duration"), value: "1.5s" } },
    { any: { "@type": url("google.protobuf.Any"), value: { "@type": url("google.protobuf.Empty") } } },
  ])("reads and writes %j as protobuf-es does with the original", async (json) => {
    const { All, theirs, registry } = await load();
    const message = fromJson(theirs, json, { registry });
    const value = fromProtoJson(All, json);
    expect(value).toEqual(All.decode(toBinary(theirs, message)));
    expect(toProtoJson(All, value)).toEqual(toJson(theirs, message, { registry }));
  });

  test.each([
    [[], "", "must be an object"],
    [{ next: { pagetoken: "" } }, "next.pagetoken", "is not a field of acme.v1.All"],
    [{ pageToken: "", page_token: "" }, "page_token", 'together with "pageToken"'],
    [{ left: "", right: {} }, "right", 'together with "left"'],
    [{ small: "0x10" }, "small", "must be a number"],
    [{ small: " 1" }, "small", "must be a number"],
    [{ small: 1.5 }, "small", "must be an integer"],
    [{ maybe: -1 }, "maybe", "must be an integer from 0"],
    [{ big: 2 ** 53 }, "big", "a decimal string or a safe integer"],
    [{ big: "18446744073709551616" }, "big", "must be from 0"],
    [{ count: 2 ** 60 }, "count", "a decimal string or a safe integer"],
    [{ ratio: 1e39 }, "ratio", "must fit in a float32"],
    [{ wide: "1e999" }, "wide", "must be finite"],
    [{ flag: "true" }, "flag", "true or false"],
    [{ blob: "A" }, "blob", "base64"],
    [{ TTL: "\ud800" }, "TTL", "lone surrogate"],
    [{ list: [1, null] }, "list[1]", "must be a number"],
    [{ list: 1 }, "list", "must be an array"],
    [{ byId: { a: "" } }, "byId.a", "must be a number"],
    [{ byId: { 1: "", "01": "" } }, 'byId["01"]', "same key"],
    [{ mode: "fast" }, "mode", '"UNKNOWN", "FAST", "slow"'],
    [{ verdict: 7 }, "verdict", '"ALLOW", "DENY"'],
    [{ took: "1.5sec" }, "took", "seconds"],
    [{ took: "315576000001s" }, "took", "seconds"],
    [{ at: "2023-02-29T00:00:00Z" }, "at", "RFC 3339"],
    [{ mask: "display_name" }, "mask", "camel case"],
    [{ struct: [] }, "struct", "must be an object"],
    [{ any: { why: "" } }, "any", "@type"],
    [{ any: { "@type": url("acme.v1.Apart") } }, "any", "acme.v1.Apart"],
    [{ any: { "@type": url("google.protobuf.Duration") } }, "any.value", "is required"],
  ])("refuses %j, and says where", async (json, path, message) => {
    const { All } = await load();
    expect(issueOf(() => fromProtoJson(All, json))).toEqual({ path, message: expect.stringContaining(message) });
  });

  test("takes the spellings of numbers that other writers use", async () => {
    const { All } = await load();
    expect(fromProtoJson(All, { ratio: 3.4028235e38, big: "1e3" })).toMatchObject({
      ratio: 3.4028234663852886e38,
      big: 1000n,
    });
  });

  test("gives every issue, and bounds the depth", async () => {
    const { All } = await load();
    expect(() => fromProtoJson(All, { small: "a", flag: 1 })).toThrow(
      expect.objectContaining({
        issues: [expect.objectContaining({ path: "small" }), expect.objectContaining({ path: "flag" })],
      }),
    );
    const nested = (levels: number) => Array.from({ length: levels }).reduce((next) => ({ next }), {});
    expect(toProtoJson(All, fromProtoJson(All, nested(95)))).toEqual(nested(95));
    for (const levels of [101, 100_000])
      expect(issueOf(() => fromProtoJson(All, nested(levels))).message).toMatch(/maxDepth/);
  });

  test("passes over what it does not know only when asked, and never takes a name for a member with a meaning", async () => {
    const { All } = await load();
    const read = (json) => fromProtoJson(All, json, { ignoreUnknownFields: true });
    expect(read({ newer: 1, mode: "NEWER", small: 2 })).toMatchObject({ mode: "UNKNOWN", small: 2 });
    expect(issueOf(() => read({ verdict: "ASK" })).path).toBe("verdict");
  });

  test("an Any holds a type that the message does not reach once it is named", async () => {
    const { All, Apart, Duration } = await load();
    const any = { typeUrl: url("acme.v1.Apart"), value: Apart.encode({ why: "no" }) };
    expect(issueOf(() => toProtoJson(All, { any })).message).toContain("acme.v1.Apart");
    const json = toProtoJson(All, { any }, { types: [Apart] });
    expect(json).toEqual({ any: { "@type": any.typeUrl, why: "no" } });
    expect(fromProtoJson(All, json, { types: [Apart] }).any).toEqual(any);
    expect(toProtoJson(Duration, { seconds: 1n, nanos: 5e8 })).toBe("1.500s");
  });
});

test("the schema's constraints and defaults hold, and a JSON name wins over another field's name", async () => {
  const { M } = await generate(`message M {
    a: string = 1 @json("b") @max(1); b: string = 2 @json("a"); limit: uint32 = 3 @default(20) }`);
  expect(fromProtoJson(M, { a: "long", b: "x" })).toEqual({ a: "x", b: "long", limit: 20 });
  expect(toProtoJson(M, { a: "x", b: "", limit: 0 })).toEqual({ b: "x", limit: 0 });
  expect(issueOf(() => fromProtoJson(M, { b: "long" })).message).toMatch(/at most 1/);
  expect(issueOf(() => toProtoJson(M, { a: "long", b: "" })).path).toBe("a");
});

test("a message that was generated before ProtoJSON is told to regenerate", async () => {
  const { MCodec } = await generate("message M {}", ["codec"]);
  expect(() => toProtoJson(messageType(MCodec), {})).toThrow(/regenerate/);
});
