import { expect, test } from "vitest";
import { exportedRegistry } from "../../support/buf.js";
import { compileText, tryCompile } from "../../support/compile.js";

const build = (files) => [...exportedRegistry(compileText(files))];
const pathsOf = (files) =>
  build(files).flatMap(({ typeName, methods = [] }) => methods.map(({ name }) => `${typeName}/${name}`));

test("a wire name that starts with the package gives the spellings, and any other does not", () => {
  expect(
    pathsOf(`package acme.v1
      message KV {}
      service Store @name("acme.v1.KV") {
        rpc get_URL(KV)
        rpc lease() @name("acme.v1.Lease.grant")
        rpc lease2() @name("acme.v2.Lease.grant")
        rpc put() @name("acme.v1.KV.Lease2")
      }
      service Plain { rpc getURL() }`),
  ).toEqual([
    "acme.v1.KV/get_URL",
    "acme.v1.KV/Lease2_2",
    "acme.v1.KV/Lease2",
    "acme.v1.Lease/grant",
    "acme.v1.Plain/GetUrl",
  ]);
  expect(pathsOf('service Store @name("test.KV") { rpc get_URL() }')).toEqual(["test.Store/GetUrl"]);
});

test("files may share a package, and their names stay apart", () => {
  const file = "package p\nmessage M { l: int[][] = 1 }\nenum E { NONE = 0 }";
  const types = build({ "a.rpc": file, "b.rpc": file });
  expect(types.map(({ typeName }) => typeName).sort()).toEqual(
    ["E", "E_2", "Int64List", "Int64List_2", "M", "M_2"].map((name) => `p.${name}`),
  );
  expect(types.flatMap(({ values = [] }) => values.map(({ name }) => name))).toEqual(["NONE", "E_NONE"]);
});

test("a nested type hides no other, and takes no name of a field or a map's entry", () => {
  const types = build(`package p
    message Line {}
    message Order { own: Order_Line = 1; outer: Line = 2; tags: map<string, Order_TagsEntry> = 3; n: int = 4 @proto("N") }
    message Order_Line {}
    message Order_TagsEntry {}
    enum Order_Kind { N = 0; KIND_M = 1; M = 2; low = 3 @proto("low") }`);
  const { fields, nestedEnums } = types.find(({ name }) => name === "Order");
  expect(fields.slice(0, 3).map(({ message }) => message.typeName)).toEqual([
    "p.Order.Line",
    "p.Line",
    "p.Order_TagsEntry",
  ]);
  expect(nestedEnums[0].values.map(({ name }) => name)).toEqual(["ORDER_KIND_N", "KIND_M", "ORDER_KIND_M", "low"]);
});

test.each([
  ['message M { a: int = 1 @proto("1 a") }', "proto-name"],
  ['enum E { a = 0 @proto("X"); b = 1 @proto("X") }', "duplicate-proto-name"],
])("%s is a finding", (text, rule) => {
  expect(tryCompile(text).findings).toMatchObject([{ rule, severity: "error" }]);
});
