import { expect, test } from "vitest";
import { loadSchema } from "../../../codegen/cli/load-schema.js";
import { bufBuild, expectSameMeaning } from "../../support/buf.js";
import { imported, proto3, refusal } from "./support.js";

/** Imports a file that buf builds, and requires the two to agree. */
async function agreed(source: string) {
  const { project, bodies, stderr } = await imported({ "a.proto": source }, "a.proto");
  const { set, errors } = bufBuild(project);
  expect(errors).toEqual([]);
  expect(expectSameMeaning(loadSchema({ cwd: project }, "schema").schema, set)).toBeGreaterThan(0);
  return { body: bodies["a.rpc"], stderr };
}

test("white space and comments may stand between any two tokens", async () => {
  const { body } = await agreed(`syntax = "pro" 'to3'; package a
    . /* One. */ b; message A { a.
    b.A next = 0x1; . a // Two.
    .b. A last = 02; ; sint32 n = 1e1 [json_name = "n" '\\x31']; } enum E { Z = 0; LOW = - /**/ 0x80000000; }`);
  expect(body).toContain('  next?: A = 1\n  /// Two.\n  last?: A = 2\n  n1: sint32 = 10 @proto("n") @default(0)\n');
  expect(body).toContain("// One.");
});

test("an option's value may be anything in the text format, and the comments stay with the field", async () => {
  const { body } = await agreed(`import "google/protobuf/descriptor.proto"; import "google/protobuf/any.proto";
    message R { optional string s = 1; repeated R r = 2; repeated double d = 3; optional google.protobuf.Any any = 4; }
    extend google.protobuf.FieldOptions { optional R rule = 50000; }
    message A {
      optional int32 a = 1 [(rule) = { r < s: "}>" ']'; r: [<>, {}] >, d: [-inf, .5] }, deprecated = true]; // About a.
      optional int32 b = 2 [(rule) = { any { [type.googleapis.com/R] { s: "" } } }];
    }`);
  expect(body).toContain("message A {\n  /// About a.\n  a?: int32 = 1 @deprecated\n  b?: int32 = 2\n}");
});

test("every file that buf carries is there, and its types can be used", async () => {
  const types = {
    any: "google.protobuf.Any",
    api: "google.protobuf.Api",
    c_sharp_features: "pb.CSharpFeatures",
    "compiler/plugin": "google.protobuf.compiler.CodeGeneratorRequest",
    cpp_features: "pb.CppFeatures",
    descriptor: "google.protobuf.FileDescriptorSet",
    duration: "google.protobuf.Duration",
    empty: "google.protobuf.Empty",
    field_mask: "google.protobuf.FieldMask",
    go_features: "pb.GoFeatures",
    java_features: "pb.JavaFeatures",
    source_context: "google.protobuf.SourceContext",
    struct: "google.protobuf.Struct",
    timestamp: "google.protobuf.Timestamp",
    type: "google.protobuf.Type",
    wrappers: "google.protobuf.BytesValue",
  };
  const optionsOnly = ["cpp_options", "cpp_file_options", "json_options", "json_enumvalue_options"];
  const imports = [...Object.keys(types), ...optionsOnly].map((file) => `import "google/protobuf/${file}.proto";`);
  const fields = Object.values(types).map((type, index) => `${type} f${index} = ${index + 1};`);
  const { body } = await agreed(`edition = "2023"; ${imports.join("\n")}
    option features.(pb.go).api_level = API_OPAQUE; message A { ${fields.join("\n")} }`);
  expect(body).toContain('import { GoFeatures } from "./google/protobuf/go_features.rpc"');
});

test("features are inherited, in either spelling, and a map is never a group", async () => {
  const { body } = await agreed(`edition = "2026";
    option features = { field_presence: IMPLICIT, message_encoding: DELIMITED };
    message A {
      int32 a = 1;
      int32 b = 2 [features = { field_presence: 1 }];
      map<string, A> c = 3;
      A d = 4;
      A e = 5 [features.message_encoding = LENGTH_PREFIXED];
      reserved gone;
    }`);
  expect(body).toContain(
    '  a: int32 = 1 @default(0)\n  b?: int32 = 2\n  c: map<string, A> = 3 @default({})\n  e?: A = 5\n  reserved "gone", 4\n',
  );
});

test("only a group's own field is left out, wherever the group stands", async () => {
  const { body } = await agreed(`message A {
      optional group Line = 1 [deprecated = true] { oneof o { group Part = 1 {} int32 n = 2; } }
      repeated Line lines = 2;
      extensions 10 to 20, 30 [verification = UNVERIFIED];
      extend A { optional group Extra = 10 {} }
    }
    message Set { option message_set_wire_format = true; extensions 4 to 100; reserved 200 to 2147483646; }`);
  expect(body).toContain("message A {\n  lines: A_Line[] = 2 @default([])\n  reserved 1\n");
  expect(body).toContain("message Set {\n  reserved 200..536870911\n}");
});

test("a cycle of required fields is broken, with a warning", async () => {
  const { body, stderr } = await agreed("message A { required B b = 1; } message B { required A a = 1; }");
  expect(body).toBe("message A {\n  b: B = 1\n}\n\nmessage B {\n  a?: A = 1\n}\n");
  expect(stderr).toMatch(/warning\[required-cycle\].*\n.*a\.proto:1:45/);
});

test("defaults are exact", async () => {
  const defaults = [
    ["uint64", "18446744073709551615", "18446744073709551615"],
    ["int64", "-0x8000000000000000", "-9223372036854775808"],
    ["fixed64", "0400000000000000001", "9007199254740993"],
    ["double", "-0.0", "-0"],
    ["double", "5e-324", "5e-324"],
    ["double", "-inf", '"-Infinity"'],
    ["float", "0.1", "0.1"],
    ["float", "16777217", "16777216"],
    ["string", String.raw`"\303\251\x41" '\u20ac\U0001F600\'\0'`, String.raw`"éA€😀'\u0000"`],
    ["string", String.raw`"\ufeff"`, String.raw`"\ufeff"`],
    ["bytes", String.raw`"\xff\0é\""`, '"/wDDqSI="'],
    ["E", "inf", "inf"],
    ["E", "1", "inf"],
    ["bool", "false", "false"],
  ];
  const fields = defaults.map(([type, value], at) => `optional ${type} f${at} = ${at + 1} [default = ${value}];`);
  const { bodies } = await imported(
    { "a.proto": `enum E { Z = 0; inf = 1; } message A { ${fields.join("\n")} }` },
    "a.proto",
  );
  const shown = [...bodies["a.rpc"].matchAll(/readers take (.*)\.|@default\((.*)\)/g)].map(
    ([, lost, kept]) => lost ?? kept,
  );
  expect(shown).toEqual(defaults.map(([, , value]) => value));
});

test.each([
  ["message A {\n  int32 a = 1;\n}", /is `syntax = "proto3";` missing\?\n.*a\.proto:2:3/],
  ["message A { optional uint32 a = 1 [default = 4294967296]; }", /not a value of `uint32`\n.*a\.proto:1:46/],
  ["enum E { Z = 0; } message A { optional E a = 1 [default = Y]; }", /not a value of `E`\n.*a\.proto:1:59/],
  ['message A { optional string a = 1 [default = "\\d"]; }', /`\\d` is not an escape\n.*a\.proto:1:46/],
  [proto3("message A { int32 a = 1 [default = 5]; }"), /outside proto3, can have a default\n.*a\.proto:2:36/],
  [proto3("message A { int32 a = 1; int32 b = 1; }"), /the number 1 is used twice\n.*a\.proto:2:26/],
  [proto3("message A { reserved 1 to 3; int32 a = 2; }"), /the number 2 is reserved\n.*a\.proto:2:30/],
  [proto3("message A { int32 a = 0; }"), /must be at least 1\n.*a\.proto:2:23/],
  [proto3("message A { int32 a = 08; }"), /expected a whole number, found `08`\n.*a\.proto:2:23/],
  [proto3("message A {} enum A { Z = 0; }"), /the name `A` is used twice\n.*a\.proto:2:14/],
  [proto3("message A { map<float, A> a = 1; }"), /the keys of a map must be.*\n.*a\.proto:2:13/],
  [proto3("option (a) = { b < };"), /expected `>`, found `}`\n.*a\.proto:2:20/],
  [proto3("message A {} /* cut"), /this comment is never closed\n.*a\.proto:2:14/],
  ['edition = "2023"; option features.field_presence = NEVER;', /must be one of EXPLICIT.*\n.*a\.proto:1:52/],
  ['edition = "2099";', /the edition must be one of 2023.*\n.*a\.proto:1:11/],
  ["message A { ".repeat(101), /messages nest more than 100 deep/],
])("a mistake is named, with its place (%#)", async (source, message) => {
  expect(await refusal({ "a.proto": source }, "a.proto")).toMatch(message);
});
