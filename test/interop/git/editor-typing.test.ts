// Types real schemas a key at a time. Each step must show what `check` says of that text, and answer any question.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { type Chance, forSeeds } from "../../support/chance.js";
import { tempProject, writeFiles } from "../../support/cli.js";
import { type Editor, startEditor } from "../../support/editor.js";
import { commit } from "../../support/git.js";

const read = (path: string) => readFileSync(new URL(path, import.meta.url), "utf8");
const schemas = {
  "schema/store.rpc": read("../../../schema/store.rpc"),
  "schema/tracker.rpc": read("../../codegen/editor/fixtures/tracker.rpc"),
};
const questions = `completion hover definition references documentHighlight prepareRename rename codeAction
  documentSymbol foldingRange formatting semanticTokens/full`.split(/\s+/);
const REFUSED = -32803;

async function askEverything(editor: Editor, path: string, chance: Chance, near: number) {
  const document = editor.documents.get(editor.uri(path));
  const anywhere = () => document.positionAt(chance.oneIn(2) ? near : chance.below(document.getText().length + 1));
  const answers = questions.map(async (question) => {
    const position = chance.oneIn(20) ? { line: chance.below(99), character: chance.below(999) } : anywhere();
    const context = { diagnostics: [], includeDeclaration: true };
    const newName = chance.pick(["other", "Money", "two words", "string"]);
    const answer = await editor
      .ask(question, { position, range: { start: position, end: position }, context, newName, options: {} })
      .catch((error) => expect(error, question).toMatchObject({ code: REFUSED }));
    // Applying edits throws if they overlap.
    if (question === "rename" && answer?.changes) editor.edited(answer);
    if (question === "codeAction") for (const { edit } of answer) editor.edited(edit);
  });
  await Promise.all([
    ...answers,
    editor.connection.sendRequest("workspace/symbol", { query: chance.pick(["", "or"]) }),
  ]);
}

test.each([
  ["schema/store.rpc", "\n"],
  ["schema/tracker.rpc", "\r\n"],
])("%s is typed from nothing", { timeout: 600_000 }, async (path, lineEnd) => {
  await forSeeds(1, async (chance) => {
    const [editor, saved] = [await startEditor(schemas), tempProject(schemas)];
    await editor.write(path, "");
    let length = 0;
    for (const key of schemas[path]) {
      await editor.type(path, length, length, key === "\n" ? lineEnd : key);
      length = editor.text(path).length;
      writeFiles(saved, { [path]: editor.text(path) });
      await editor.expectSameAs(saved, "check");
      if (chance.oneIn(6)) await askEverything(editor, path, chance, length);
    }
    expect([editor.showing(), editor.logged]).toEqual([[], []]);
  });
});

test("edits anywhere, with a baseline to compare with, never fail a question or the comparison", {
  timeout: 600_000,
}, async () => {
  const pieces = [
    ...'{}()[]<>"@:=,;|?\n /é',
    "😀",
    "/*",
    "///",
    "message ",
    "rpc ",
    "import {",
    "Money",
    "int",
    "throws ",
    "7",
  ];
  await forSeeds(3, async (chance) => {
    const editor = await startEditor(commit(tempProject(schemas)), { initializationOptions: { against: "main" } });
    for (let step = 0; step < 50; step++) {
      const path = chance.pick(Object.keys(schemas));
      await editor.write(path, chance.oneIn(3) ? schemas[path] : editor.text(path));
      const start = chance.below(editor.text(path).length + 1);
      await editor.type(path, start, start + chance.pick([0, 0, 1, 4, 30]), chance.oneIn(3) ? "" : chance.pick(pieces));
      await askEverything(editor, path, chance, start);
      expect(editor.showing().filter((line) => /no-baseline|unreadable/.test(line))).toEqual([]);
    }
    expect(editor.logged).toEqual([]);
  });
});
