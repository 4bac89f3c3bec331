// Types real schemas a key at a time. Each step must show what `check` says of that text, and answer any question.
import { expect, test } from "vitest";
import { askEverything, schemas } from "../codegen/editor/typing.js";
import { forSeeds } from "../support/chance.js";
import { tempProject, writeFiles } from "../support/cli.js";
import { startEditor } from "../support/editor.js";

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
