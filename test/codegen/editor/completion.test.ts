import { expect, test } from "vitest";
import { editorAt, startEditor } from "../../support/editor.js";

const declared = `message Item {}
enum Stage { open = 0; "in-progress" = 1 }
type Name = string
status Gone = 4001
status Lost = 4002
annotation level: Stage
`;

async function labelsAt(marked: string, others = {}): Promise<string[]> {
  const { items } = await (await editorAt(declared + marked, others)).ask("completion");
  return items.map(({ label }) => label);
}

test.each([
  ["‸", "message service enum union type status annotation import package"],
  ["message A {\n  a: int = 1\n  ‸\n}", "oneof reserved"],
  ["message A { a: int = 1 @default({}); ‸", "oneof reserved"],
  ["service S {\n  rpc a(\n  r‸", "rpc notify"],
  ["service S {\n  rpc a(Item): Item ‸\n}", "throws"],
  ["service S ‸", "throws"],
  ["service S {\n  notify a(Item) ‸\n}", ""],
  ["service S {\n  rpc a() throws ‸\n}", "Gone Lost"],
  ["service S throws Gone, ‸ {}", "Lost"],
  ["message A { a: string | ‸ }", "null"],
  ["union U {\n  a: ‸\n}", "Item"],
  ["message A {\n  a: int = 4\n  reserved 7\n  oneof o {\n    b: int = ‸\n  }\n}", "8"],
  ["enum E {\n  a = 0\n  b = ‸", "1"],
  ["message A {\n  a: Name = 1 @max(3) @‸\n}", "min pattern format json proto default deprecated"],
  ["message A {\n  a?: float32 = 1 @‸\n}", "min max nonFinite json proto deprecated"],
  ["message A {\n  a: Item = 1 @‸\n}", "json proto deprecated"],
  ["message A {\n  a: (Item | null)[] = 1\n    @m‸\n}", "min max json proto default deprecated"],
  ["type T = int @‸", "min max brand deprecated"],
  ["enum E @‸ {}", "jsonNumber deprecated"],
  ["enum E { a = 0 @‸ }", "proto fallback deprecated"],
  ["status S = 4003 @‸", "jsonRpc grpc deprecated"],
  ["service S { rpc a() throws Gone @‸ }", "level name alias idempotent bareParams deprecated"],
  ['type T = string @format("‸")', "uuid email uri date decimal duration"],
  ['type T = string @format("uuid", "‸")', ""],
  ["message A { a: Stage = 1 @default(‸) }", "open in-progress"],
  ["message A { a: bool = 1 @default(‸) }", "true false"],
  ["message A { a: Stage | null = 1 @default(‸) }", "open in-progress null"],
  ["message A { a: (Stage | null)[] = 1 @default(‸) }", "[]"],
  ["type N = Item | null\nmessage A { a: N = 1 @default(‸) }", "null"],
  ["message A { a: Item | null = 1 @‸ }", "json proto default deprecated"],
  ["type T = int | null @‸", "min max deprecated"],
  ["annotation a: ‸", "Stage Name string bool float32 float64 int int32 uint32 sint32 fixed32 sfixed32"],
  ["service S @level(‸) {}", "open in-progress"],
  ["message ‸", ""],
  ["// message A { a: ‸", ""],
  ["message A { /* a: ‸ */ }", ""],
])("%j offers %j", async (marked, labels) => {
  expect((await labelsAt(marked)).join(" ")).toBe(labels);
});

test.each([
  "message A {\n  a: ‸\n}",
  "message A {\n  message: It‸\nmessage B {}",
  "message A { a: map<string, ‸> = 1 }",
  "message A { oneof o { a: (‸",
  "type T = ‸",
  "status S = 4003: ‸",
  "service S { rpc a(‸) }",
  "service S { rpc a(stream ‸) }",
  "service S { rpc a(): ‸ }",
])("%j offers types, and nothing else that is declared", async (marked) => {
  const labels = await labelsAt(marked);
  expect(labels).toEqual(expect.arrayContaining(["Item", "Stage", "Name", "string", "timestamp", "map"]));
  expect(labels.filter((label) => ["Gone", "level", "message"].includes(label))).toEqual([]);
});

test("a map's key is offered strings and integers only", async () => {
  const labels = await labelsAt("message A { a: map<‸");
  expect(labels.filter((label) => !/int|fixed/.test(label))).toEqual(["Name", "string"]);
});

test.each([
  ["/// Doc.\nmessage A { m: Mo‸ }", 'import { Money } from "./lib/money.rpc"\n\n/// Doc.\nmessage A { m: Money }'],
  ["// Licence\n\ntype A = Mo‸", '// Licence\n\nimport { Money } from "./lib/money.rpc"\n\ntype A = Money'],
  [
    "package a.b // p\r\n\r\ntype A = ‸",
    'package a.b // p\r\n\r\nimport { Money } from "./lib/money.rpc"\r\n\r\ntype A = Money',
  ],
  [
    'import { Rate } from "./lib/money.rpc"\ntype A = ‸',
    'import { Rate, Money } from "./lib/money.rpc"\ntype A = Money',
  ],
])("a type of another file brings its import to %j", async (marked, expected) => {
  const editor = await editorAt(marked, { "schema/lib/money.rpc": "message Money {}\ntype Rate = int" });
  const { textEdit, additionalTextEdits } = (await editor.ask("completion")).items.find(
    ({ label }) => label === "Money",
  );
  const changes = { [editor.uri("schema/a.rpc")]: [textEdit, ...additionalTextEdits] };
  expect(editor.edited({ changes })).toEqual({ "schema/a.rpc": expected });
});

test("a type whose import would close a cycle is not offered", async () => {
  const others = {
    "schema/b.rpc": 'import { Item } from "./a.rpc"\ntype Above = Item',
    "schema/c.rpc": "message Beside {}",
  };
  expect((await labelsAt("type T = ‸", others)).filter((label) => /Above|Beside/.test(label))).toEqual(["Beside"]);
});

test("imports are completed with paths, into packages too, and with names", async () => {
  const others = {
    "package.json": JSON.stringify({ dependencies: { "@acme/users": "1", plain: "1", missing: "1" } }),
    "node_modules/@acme/users/package.json": JSON.stringify({ exports: { "./*.rpc": "./schema/*.rpc" } }),
    "node_modules/@acme/users/schema/v1/users.rpc": "message User {}",
    "node_modules/plain/package.json": "{}",
    "node_modules/plain/rpc/p.rpc": "",
    "schema/sub/é b.rpc": "message B {}\nservice S {}\nstatus Late = 4009",
  };
  expect(await labelsAt('import { } from "‸"', others)).toEqual([
    "./sub/é b.rpc",
    "@acme/users/v1/users.rpc",
    "plain/rpc/p.rpc",
  ]);
  expect(await labelsAt('import { ‸ } from "./sub/é b.rpc"', others)).toEqual(["B", "Late"]);
  expect(await labelsAt('import { B, ‸ } from "./sub/é b.rpc"', others)).toEqual(["Late"]);
  expect(await labelsAt('import { U‸ } from "@acme/users/v1/users.rpc"', others)).toEqual(["User"]);
});

test("a long list is cut to the best matches, and snippets go only to editors that take them", async () => {
  const editor = await startEditor({}, { capabilities: {} });
  const many = Array.from({ length: 500 }, (_, index) => `message M${index} {}\n`).join("");
  await editor.write("schema/a.rpc", `${many}type T = m49‸`);
  const { isIncomplete, items } = await editor.ask("completion");
  expect([isIncomplete, items[0].label]).toEqual([true, "M49"]);
  await editor.write("schema/a.rpc", "‸");
  expect((await editor.ask("completion")).items[0].textEdit.newText).toBe("message");
});
