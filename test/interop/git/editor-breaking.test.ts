import { expect, test } from "vitest";
import { tempProject, writeFiles } from "../../support/cli.js";
import { eventually, startEditor } from "../../support/editor.js";
import { commit, git } from "../../support/git.js";

const shop = `type Sku = string @max(9)
status Gone = 4001
message Order {
  sku: Sku = 1
  note?: string = 2
}
message Receipt {
  total: int = 1
}
service Shop {
  rpc place(Order): Receipt throws Gone
}
`;
const path = "schema/shop.rpc";

async function shopEditor(against = "main") {
  const editor = await startEditor(commit(tempProject({ [path]: shop })), { initializationOptions: { against } });
  await editor.write(path);
  return editor;
}

test("an unsaved break is shown as `breaking` reports it, and goes when it is undone", async () => {
  const editor = await shopEditor();
  await editor.write(path, shop.replace("total: int", "total: string"));
  expect(editor.showing()).toEqual([`${path}:8 type-changed`]);
  writeFiles(editor.root, { [path]: editor.text(path) });
  await editor.expectSameAs(editor.root, "breaking", "--against", "main");
  expect(await editor.write(path, shop)).toEqual([]);
});

test.each([
  ["sku: Sku = 1", "sku: ", "4 syntax"],
  ["sku: Sku = 1", "sku: Sk = 1", "4 unknown-type"],
  ["@max(9)", "@max(-1)", "1 bound-range"],
  ["= 4001", "=", "2 syntax"],
  ["message Order {", "message Order", "3 syntax"],
  ["service Shop {", "service Shop", "10 syntax"],
  ["rpc place(Order)", "rpc place(Order", "11 syntax"],
])("while %j is only %j, nothing passes for a break, and a true break stays", async (whole, half, finding) => {
  const editor = await shopEditor();
  await editor.write(path, shop.replace(whole, half).replace("total: int", "total: string"));
  const isReached = !/service|rpc/.test(whole);
  const breaks = editor.published.get(editor.uri(path)).diagnostics.filter(({ source }) => source.endsWith("breaking"));
  expect(editor.showing()).toContain(`${path}:${finding}`);
  expect(breaks.map(({ code }) => code)).toEqual(isReached ? ["type-changed"] : []);
});

test("a removed field is offered `reserved`, and a removed service is shown at the top", async () => {
  const editor = await shopEditor();
  await editor.write(path, shop.replace("  note?: string = 2\n", "").replace("Order {", "‸Order {"));
  const fixes = await editor.actions();
  expect(fixes).toMatchObject([{ title: 'Add reserved 2, "note"', diagnostics: [{ code: "number-not-reserved" }] }]);
  expect(editor.edited(fixes[0].edit)[path]).toBe(shop.replace("note?: string = 2", 'reserved 2, "note"'));
  await editor.write(path, shop.slice(0, shop.indexOf("service")));
  expect(editor.showing()).toEqual([`${path}:1 method-removed`]);
});

test("a ref that is missing is a warning, until it comes; one that moves is followed", async () => {
  const editor = await shopEditor("release");
  const [warning] = await editor.write(path, shop.replace("total: int", "total: string"));
  expect(warning).toMatchObject({
    severity: 2,
    message: expect.stringContaining('cannot find the baseline "release"'),
  });
  git(editor.root, "switch", "-c", "release");
  await eventually(() => expect(editor.showing()).toEqual([`${path}:8 type-changed`]));
  writeFiles(editor.root, { [path]: editor.text(path) });
  git(editor.root, "commit", "-am", "Break");
  await editor.notify("textDocument/didSave", editor.cursor);
  await eventually(() => expect(editor.showing()).toEqual([]));
});

test.each([true, false])(
  "the setting is followed, and is off when empty (the editor is asked: %s)",
  async (configuration) => {
    const editor = await startEditor(commit(tempProject({ [path]: shop })), {
      capabilities: { workspace: { configuration } },
    });
    expect(await editor.write(path, shop.replace("total: int", "total: string"))).toEqual([]);
    for (const [against, showing] of [
      ["main", [`${path}:8 type-changed`]],
      ["", []],
    ]) {
      editor.settings = { against };
      await editor.notify("workspace/didChangeConfiguration", {
        settings: configuration ? null : { petrelRpc: { against } },
      });
      await eventually(() => expect(editor.showing()).toEqual(showing));
    }
  },
);
