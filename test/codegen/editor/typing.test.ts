import { expect, test } from "vitest";
import { forSeeds } from "../../support/chance.js";
import { tempProject } from "../../support/cli.js";
import { startEditor } from "../../support/editor.js";
import { commit } from "../../support/git.js";
import { askEverything, schemas } from "./typing.js";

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
