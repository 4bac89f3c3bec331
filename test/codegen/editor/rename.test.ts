import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCli, tempProject } from "../../support/cli.js";
import { CURSOR, editorAt, startEditor } from "../../support/editor.js";

test.each([
  ["message A { ‸old: int = 1 @min(1) // c\n}", "new", 'message A { new: int = 1 @min(1) @json("old") // c\n}'],
  ['message A { ‸old: int = 1 @json("x") }', "new", 'message A { new: int = 1 @json("x") }'],
  ['message A { ‸new: int = 1 @json("old") }', "old", "message A { old: int = 1 }"],
  ["status S = 4001 { oneof o { ‸a: int = 1 } }", "b", 'status S = 4001 { oneof o { b: int = 1 @json("a") } }'],
  ["message A { oneof ‸o { a: int = 1 } }", "p", "message A { oneof p { a: int = 1 } }"],
  ["service S { rpc ‸get(): int }", "find", 'service S { rpc find(): int @name("S.get") }'],
  ['service S { rpc ‸find() @name("S.get") }', "get", "service S { rpc get() }"],
  [
    'service S @name("s") @alias("T") { rpc ‸a() }',
    "b",
    'service S @name("s") @alias("T") { rpc b() @name("s.a") @alias("T.a") }',
  ],
  ["service ‸S { rpc a() }", "T", 'service T @name("S") { rpc a() }'],
  ["status G = 4001\nservice S { rpc a() throws ‸G }", "H", "status H = 4001\nservice S { rpc a() throws H }"],
  ["annotation x\nservice S @‸x {}", "y", "annotation y\nservice S @y {}"],
])("renaming in %j to %s keeps peers working", async (marked, newName, expected) => {
  const editor = await editorAt(marked);
  expect(editor.edited(await editor.ask("rename", { newName }))).toEqual({ "schema/a.rpc": expected });
  expect(editor.warnings).toEqual([]);
  const versions = tempProject({ "old/a.rpc": marked.replace(CURSOR, ""), "schema/a.rpc": expected });
  expect(await runCli(versions, "breaking", "--against", "old", "--both-ways")).toMatchObject({ code: 0 });
});

test.each([
  ["service S { rpc ‸get() }", "find", 'service S { rpc find() @name("S.get") @alias("p.S.Get") }'],
  ['service S { rpc ‸get() @name("p.S.Get") }', "find", 'service S { rpc find() @name("p.S.Get") }'],
  ['service S { rpc ‸find() @name("S.get") }', "get", 'service S { rpc get() @alias("p.S.Find") }'],
  ["service ‸S { rpc a(); rpc b() }", "T", 'service T @name("S") { rpc a() @alias("p.S.A"); rpc b() @alias("p.S.B") }'],
  ['service ‸S @name("p.S") { rpc a() }', "T", 'service T @name("p.S") { rpc a() }'],
  [
    "message A { ‸pageToken: string = 1 }\nservice S { rpc m(A) }",
    "cursor",
    'message A { cursor: string = 1 @json("pageToken") @proto("page_token") }\nservice S { rpc m(A) }',
  ],
])("with a package, renaming in %j to %s keeps protobuf's names answered", async (marked, newName, expected) => {
  const [before, after] = [`package p\n${marked}`, `package p\n${expected}`];
  const editor = await editorAt(before);
  expect(editor.edited(await editor.ask("rename", { newName }))).toEqual({ "schema/a.rpc": after });
  expect(editor.warnings).toEqual([]);
  const versions = tempProject({ "old/a.rpc": before.replace(CURSOR, ""), "schema/a.rpc": after });
  expect(await runCli(versions, "breaking", "--against", "old")).toMatchObject({ code: 0 });
});

test("an enum member is renamed with its defaults, and with a warning that JSON carries its name", async () => {
  const editor = await editorAt('enum E { ‸a = 0 }\nmessage M { x: E = 1 @default(a); y: E = 2 @default("a") }');
  expect(editor.edited(await editor.ask("rename", { newName: "b-c" }))).toEqual({
    "schema/a.rpc": 'enum E { "b-c" = 0 }\nmessage M { x: E = 1 @default("b-c"); y: E = 2 @default("b-c") }',
  });
  expect(editor.warnings).toEqual([expect.stringMatching(/changes the wire: `E.b-c` was called `a`/)]);
});

test.each([
  ['enum E { "a-‸b" = 0 }', '"a-c"', 'enum E { "a-c" = 0 }'],
  ["message M {}\nunion U { ‸a: M = 1 }", '"a-c"', 'message M {}\nunion U { "a-c": M = 1 }'],
  [
    "enum E { ‸a = 0 }\nmessage M { x: E | null = 1 @default(a) }",
    "null",
    'enum E { null = 0 }\nmessage M { x: E | null = 1 @default("null") }',
  ],
  [
    "enum E { ‸a = 0 }\nmessage M { x?: E = 1 @default(a) }",
    "b",
    "enum E { b = 0 }\nmessage M { x?: E = 1 @default(b) }",
  ],
  ["enum E { ‸a = 0 }\nmessage M {\n  a: \n}", "b", "enum E { b = 0 }\nmessage M {\n  a: \n}"],
])("renaming the member in %j to %s keeps the meaning of its uses", async (marked, newName, expected) => {
  const editor = await editorAt(marked);
  expect(editor.edited(await editor.ask("rename", { newName }))).toEqual({ "schema/a.rpc": expected });
});

test.each([
  ["enum E @jsonNumber { a = 0; ‸b = 1 }\nservice S { rpc m(E) }", /ProtoJSON, `E.Z` changed from E_B/],
  ["status ‸G = 4001 { a: int = 1 }\nservice S { rpc m() throws G }", /details of `Z` changed from p.G to p.Z/],
])("with a package, renaming in %j warns of the name that protobuf carries", async (marked, warning) => {
  const editor = await editorAt(`package p\n${marked}`);
  await editor.ask("rename", { newName: "Z" });
  expect(editor.warnings).toEqual([expect.stringMatching(warning)]);
});

const users = {
  "schema/b.rpc": 'import { A } from "./a.rpc"\ntype B = A[]',
  "schema/c.rpc": 'import { A as Mine } from "./a.rpc"\ntype C = map<string, Mine>',
};

test("a type is renamed in files that are not open, and a name given with `as` in its own file only", async () => {
  const editor = await editorAt("message ‸A { next?: A = 1 }", users);
  expect(editor.edited(await editor.ask("rename", { newName: "Z" }))).toEqual({
    "schema/a.rpc": "message Z { next?: Z = 1 }",
    "schema/b.rpc": 'import { Z } from "./a.rpc"\ntype B = Z[]',
    "schema/c.rpc": 'import { Z as Mine } from "./a.rpc"\ntype C = map<string, Mine>',
  });
  await editor.write("schema/c.rpc", users["schema/c.rpc"].replace("Mine>", "‸Mine>"));
  expect((await editor.ask("prepareRename")).placeholder).toBe("Mine");
  expect(editor.edited(await editor.ask("rename", { newName: "Ours" }))).toEqual({
    "schema/c.rpc": 'import { A as Ours } from "./a.rpc"\ntype C = map<string, Ours>',
  });
});

test.each([
  ["message ‸A {}", "B", /the name `B` is used twice in this file \(schema\/b.rpc:2\)/],
  ["message ‸A {}", "string", /`string` is built in/],
  ["message ‸A {}", "a b", /not a valid name/],
  ["message ‸A {}\nservice S {}", "SClient", /generated for the service/],
  ["message ‸A {}\nmessage D {\n  a: A = \n}", "Z", /syntax error at schema\/a.rpc:3/],
  ["message A {}\nenum E { ‸a = 0 }\nmessage D {\n  e: E = 1 @default(a\n}", "b", /syntax error at schema\/a.rpc:4/],
  ['message A {}\nenum E { ‸a = 0 }\nmessage D { e: E = 1 @default("a") ! }', "b", /syntax error at schema\/a.rpc:3/],
  ['import { ‸P } from "p/p.rpc"\nmessage A {}', "Z", /installed package/],
])("renaming in %j to %j is refused", async (marked, newName, reason) => {
  const installed = { "node_modules/p/package.json": "{}", "node_modules/p/p.rpc": "message P {}" };
  await expect((await editorAt(marked, { ...users, ...installed })).ask("rename", { newName })).rejects.toThrow(reason);
});

test("in a monorepo, edits, references and renames reach the packages that import a schema", async () => {
  const root = tempProject({
    "packages/stock/package.json": JSON.stringify({ exports: { "./*.rpc": "./schema/*.rpc" } }),
    "packages/stock/schema/item.rpc": "message Item {}",
    "packages/shop/package.json": "{}",
    "packages/shop/schema/shop.rpc": 'import { Item } from "stock/item.rpc"\ntype Basket = Item[]',
  });
  mkdirSync(join(root, "node_modules"));
  symlinkSync("../packages/stock", join(root, "node_modules/stock"));
  const editor = await startEditor(root);
  await editor.write("packages/stock/schema/item.rpc", "// Unsaved.\nmessage ‸Item {}");
  const references = await editor.ask("references", { context: { includeDeclaration: true } });
  expect(references.map((one) => editor.show(one))).toEqual([
    "packages/stock/schema/item.rpc:2:9 Item",
    "packages/shop/schema/shop.rpc:1:10 Item",
    "packages/shop/schema/shop.rpc:2:15 Item",
  ]);
  expect(editor.edited(await editor.ask("rename", { newName: "Good" }))).toEqual({
    "packages/stock/schema/item.rpc": "// Unsaved.\nmessage Good {}",
    "packages/shop/schema/shop.rpc": 'import { Good } from "stock/item.rpc"\ntype Basket = Good[]',
  });
  await editor.write("packages/shop/schema/shop.rpc");
  await editor.write("packages/stock/schema/item.rpc", "message Good {}");
  await expect.poll(() => editor.showing()).toEqual(["packages/shop/schema/shop.rpc:1 unknown-import"]);
});
