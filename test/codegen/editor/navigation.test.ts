import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { editorAt } from "../../support/editor.js";

const tracker = readFileSync(new URL("fixtures/tracker.rpc", import.meta.url), "utf8");
const store = { "schema/store.rpc": readFileSync(new URL("../../../schema/store.rpc", import.meta.url), "utf8") };

/** With the cursor where `marked` has it. */
const trackerAt = (marked: string) => editorAt(tracker.replace(marked.replace("‸", ""), marked), store);

test.each([
  ["‸limit", ["limit: number", "at most 1000", "Default: `20`", '`"limit"` in JSON, 1 in binary']],
  ["‸stream?", ["stream?: (UserId | null)[]"]],
  ["‸code:", ['{ case: "code"; value: Sku }', "at most 32 characters, matches `^[A-Z0-9-]+$`"]],
  [
    "string, ‸Money",
    ["interface Money {\n  cents: number;\n  currency: string;\n}", "From `store.rpc`", "smallest unit."],
  ],
  [
    "rpc ‸find",
    [
      "find(request: UserId): Promise<Query | null>",
      "`Issues.find`, also `Issues.get`",
      "Throws `NotFound`, `Locked`",
      '@scope("issues:read")',
    ],
  ],
  ["rpc ‸message", ["(requests: AsyncIterable<Query>): AsyncIterable<Event>"]],
  ["default(‸open", ["`0` in JSON"]],
  ["union ‸Event", ['| ({ kind: "paid-for" } & Money)']],
  ["throws ‸NotFound", ["details: string", "4004, `NOT_FOUND` on gRPC"]],
  ["‸uint32", ["number", "unsigned 32-bit"]],
  ["@‸brand", ["distinct type"]],
])("the hover at %j", async (marked, parts) => {
  const { contents } = await (await trackerAt(marked)).ask("hover");
  for (const part of parts) expect(contents.value).toContain(part);
});

test("a schema's text cannot end the code of a hover, and a wrong type is no obstacle", async () => {
  const editor = await editorAt('message A { ‸a: Nothing[] = 1 @json("`![x](y)") @deprecated("Use b") }');
  const { value } = (await editor.ask("hover")).contents;
  expect(value).toBe(
    '```ts\na: unknown[]\n```\n\n- On the wire: ``"`![x](y)"`` in JSON, 1 in binary\n\n**Deprecated.** Use b',
  );
});

test.each([
  ["code: Co‸de", "schema/store.rpc:2:6 Sku"],
  ['"./st‸ore.rpc"', "schema/store.rpc:1:1 "],
  ["@audited‸", "schema/a.rpc:7:12 audited"],
  ["default(‸open", "schema/a.rpc:12:26 open"],
])("the definition at %j is %j", async (marked, place) => {
  const editor = await trackerAt(marked);
  expect(editor.show(await editor.ask("definition"))).toBe(place);
});

test("a definition leads into a package, where hover works and no warning is shown", async () => {
  const path = "node_modules/p/schema/p.rpc";
  const installed = { "node_modules/p/package.json": "{}", [path]: "/// Stray.\n\n/** x */\nmessage P {}\n/// Stray." };
  const editor = await editorAt('import { P } from "p/schema/p.rpc"\ntype A = ‸P', installed);
  expect(editor.show(await editor.ask("definition"))).toBe(`${path}:4:9 P`);
  expect(await editor.write(path, installed[path].replace("P", "‸P"))).toEqual([]);
  expect((await editor.ask("references", { context: {} })).map((one) => editor.show(one))).toEqual([
    "schema/a.rpc:1:10 P",
    "schema/a.rpc:2:10 P",
  ]);
});

test("highlights are the uses in one file", async () => {
  const editor = await trackerAt("type ‸UserId");
  expect((await editor.ask("documentHighlight")).map(({ range }) => range.start.line + 1)).toEqual([10, 19, 35, 38]);
});

test("the outline and the folds hold what parses of a half-typed file", async () => {
  const editor = await editorAt(
    "// a\n// b\nmessage A {\n  a: int[] = 1 @min(1)\n  b:\n  oneof o {\n    c: A = 2\n  }\n}\nservice S {\n  rpc get(A): A\n",
  );
  const flatten = ({ name, detail, children }) => [`${name} ${detail}`.trim(), ...children.flatMap(flatten)];
  expect((await editor.ask("documentSymbol")).flatMap(flatten)).toEqual([
    "A",
    "a int[] = 1",
    "o",
    "c A = 2",
    "S",
    "get (A): A",
  ]);
  const folds = await editor.ask("foldingRange");
  expect(folds.map(({ startLine, endLine }) => `${startLine}-${endLine}`)).toEqual(["0-1", "2-7", "5-6", "9-10"]);
});

test("workspace symbols come from every schema folder, best match first", async () => {
  const editor = await editorAt("message Other { order: int = 1 }", {
    "api/schema/o.rpc": "message OrderLine {}\nmessage Order {}",
  });
  const found = await editor.connection.sendRequest("workspace/symbol", { query: "ord" });
  expect(found.map(({ location }) => editor.show(location))).toEqual([
    "api/schema/o.rpc:2:9 Order",
    "api/schema/o.rpc:1:9 OrderLine",
    "schema/a.rpc:1:17 order",
  ]);
});

test("semantic tokens are relative, and split at line ends", async () => {
  const editor = await editorAt("/* 😀\n*/ type A = int");
  const { data } = await editor.ask("semanticTokens/full");
  expect(data.join(" ")).toBe("0 0 5 0 0 1 0 2 0 0 0 3 4 3 0 0 5 1 5 0 0 4 3 5 1");
});
