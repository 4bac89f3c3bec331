import { expect, test } from "vitest";
import { editorAt } from "../../support/editor.js";

const others = { "schema/b.rpc": "message Money {}\nmessage Rate {}\nstatus Gone = 4001\nannotation audited" };
const importing = (names: string) => `import { ${names} } from "./b.rpc"\n`;

test.each([
  ["message Item { a?: ‸Itme = 1 }", "Change to Item", "message Item { a?: Item = 1 }"],
  ["type A = ‸boolean", "Change to bool", "type A = bool"],
  ["type A = ‸number", "Change to float64", "type A = float64"],
  ["type A = int ‸@minimum(1)", "Change to @min", "type A = int @min(1)"],
  ['type A = string @‸patern("a")', "Change to @pattern", 'type A = string @pattern("a")'],
  ['type A = string @format("‸uiud")', 'Change to "uuid"', 'type A = string @format("uuid")'],
  ["type A = string @format(‸“uuid”)", 'Change to "uuid"', 'type A = string @format("uuid")'],
  ['import { Rate } from ‸"./b"\ntype A = Rate', 'Change to "./b.rpc"', `${importing("Rate")}type A = Rate`],
  ["type A = ‸Money", 'Import Money from "./b.rpc"', `${importing("Money")}\ntype A = Money`],
  ["service S throws ‸Gone {}", 'Import Gone from "./b.rpc"', `${importing("Gone")}\nservice S throws Gone {}`],
  ["service S ‸@audited {}", 'Import audited from "./b.rpc"', `${importing("audited")}\nservice S @audited {}`],
  [`${importing("‸Money")}message A {}`, "Remove the unused import", "message A {}"],
  [`${importing("Rate, ‸Money")}type A = Rate`, "Remove the unused import", `${importing("Rate")}type A = Rate`],
  [
    "message A { ‸a: int @min(1); reserved 4 }",
    "Use the next free number, 5",
    "message A { a: int = 5 @min(1); reserved 4 }",
  ],
  ["message A { a: int = 1; b: int = ‸1 }", "Use the next free number, 2", "message A { a: int = 1; b: int = 2 }"],
  [
    "message A { reserved 18999; ‸a: int = 18999 }",
    "Use the next free number, 20000",
    "message A { reserved 18999; a: int = 20000 }",
  ],
  ["message A { a: int = 1; b: int = ‸0 }", "Use the next free number, 2", "message A { a: int = 1; b: int = 2 }"],
  ["message A { a: int = 1; b: int = ‸19000 }", "Use the next free number, 2", "message A { a: int = 1; b: int = 2 }"],
  [
    'enum E { "in-progress" = 0 }\nmessage A { e: E | null = 1 @default(‸inProgress) }',
    'Change to "in-progress"',
    'enum E { "in-progress" = 0 }\nmessage A { e: E | null = 1 @default("in-progress") }',
  ],
  [
    'enum E { free = 0 }\nannotation tiers: E[]\nservice S @tiers([‸"fere"]) {}',
    'Change to "free"',
    'enum E { free = 0 }\nannotation tiers: E[]\nservice S @tiers(["free"]) {}',
  ],
  ["enum E { ‸a }", "Use the next free number, 0", "enum E { a = 0 }"],
  [
    'message A {\n  /// Old.\n  ‸a: int = 1 @json("A")\n  b: int = 2\n}',
    "Remove a and reserve its number",
    'message A {\n  b: int = 2\n  reserved 1, "A"\n}',
  ],
])("%j is mended by %j", async (marked, title, expected) => {
  const editor = await editorAt(marked, others);
  const actions = await editor.actions();
  expect(actions.map((action) => action.title)).toContain(title);
  expect(editor.edited(actions.find((action) => action.title === title).edit)).toEqual({ "schema/a.rpc": expected });
  expect(await editor.write("schema/a.rpc", expected)).toEqual([]);
});

test.each(["message A {\n  string ‸name = 1;\n}", "type A = ‸uuid", "type A = ‸Nothing"])(
  "the hint for %j does not stand for the marked token, and so is no fix",
  async (marked) => {
    expect(await (await editorAt(marked)).actions()).toEqual([]);
  },
);

test("a number that was removed since the file was opened can be reserved, with no baseline", async () => {
  const editor = await editorAt("message A { a: int = 1; b: int = 2; c: int = 3 }");
  await editor.write("schema/a.rpc", "message A {‸ renamed: int = 1; c: int = 3 }");
  const reserved = 'message A { renamed: int = 1; c: int = 3; reserved 2, "b" }';
  expect((await editor.actions()).map(({ edit }) => editor.edited(edit))).toEqual([{ "schema/a.rpc": reserved }]);
  await editor.write("schema/a.rpc", `‸${reserved}`);
  expect(await editor.actions()).toEqual([]);
});

test("formatting is that of fmt, keeps the line ends, and leaves a file with errors alone", async () => {
  const editor = await editorAt("// 😀\r\nmessage A {\r\na:int\r\n}\r\n");
  const format = () => editor.ask("formatting", { options: { tabSize: 8, insertSpaces: false } });
  const changes = { [editor.uri("schema/a.rpc")]: await format() };
  expect(editor.edited({ changes })).toEqual({ "schema/a.rpc": "// 😀\r\nmessage A {\r\n  a: int = 1\r\n}\r\n" });
  await editor.write("schema/a.rpc", "message   A { a: }");
  expect(await format()).toEqual([]);
});
