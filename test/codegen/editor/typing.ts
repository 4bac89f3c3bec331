// What the tests that type into an editor share.
import { readFileSync } from "node:fs";
import { expect } from "vitest";
import type { Chance } from "../../support/chance.js";
import type { Editor } from "../../support/editor.js";

const read = (path: string) => readFileSync(new URL(path, import.meta.url), "utf8");
export const schemas = {
  "schema/store.rpc": read("../../../schema/store.rpc"),
  "schema/tracker.rpc": read("fixtures/tracker.rpc"),
};
const questions = `completion hover definition references documentHighlight prepareRename rename codeAction
  documentSymbol foldingRange formatting semanticTokens/full`.split(/\s+/);
const REFUSED = -32803;

export async function askEverything(editor: Editor, path: string, chance: Chance, near: number) {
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
