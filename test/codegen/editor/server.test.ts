import { rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { findSchemaFolder } from "../../../codegen/cli/lsp/discovery.js";
import { tempProject, writeFiles } from "../../support/cli.js";
import { Editor, editorAt, eventually, startEditor } from "../../support/editor.js";

const scripts = (script: string) => JSON.stringify({ scripts: { script } });

test.each([
  ["schema", "schema/a/schema/x.rpc", { "package.json": "{}" }],
  ["packages/api/schema", "packages/api/schema/v1/x.rpc", { ".git": "", "packages/api/package.json": "{" }],
  ["my api", "my api/v1/x.rpc", { "package.json": scripts('tsc && petrel-rpc generate --out gen --watch "my api"') }],
  ["schema/v2", "schema/v2/x.rpc", { "package.json": scripts("npx petrel-rpc export docs schema/v2 --out=site") }],
  ["p/api", "p/api/v1/x.rpc", { "package.json": scripts("petrel-rpc check p/api"), "p/package.json": "{}" }],
  ["src/rpc", "src/rpc/a/x.rpc", { "package.json": "{}", "src/rpc/b/y.rpc": "", "other/z.rpc": "" }],
  ["loose", "loose/a/x.rpc", { "loose/a/x.rpc": 'import { Y } from "../y.rpc"' }],
  ["loose/a", "loose/a/x.rpc", { "loose/y.rpc": "" }],
])("the schema folder is %j for %j", (folder, path, files) => {
  const root = tempProject({ [path]: "", ...files });
  expect(findSchemaFolder(join(root, path), files[path] ?? "")).toMatchObject({
    folder: join(root, folder),
    isDeep: true,
  });
});

describe("positions", () => {
  test.each(["\n", "\r\n", "\r"])(
    "are right after emoji, with the line end %j, in a path with spaces and accents",
    async (end) => {
      const path = "mes schémas/schema/é #1 😀.rpc";
      const editor = await startEditor();
      const [{ range }] = await editor.write(
        path,
        `\uFEFF/* 😀 */ message A {}${end}/* 😀😀 */ type B = map<Nope, ‸A>`,
      );
      expect(editor.show({ uri: editor.uri(path), range })).toBe(`${path}:2:25 Nope`);
      expect(editor.show(await editor.ask("definition"))).toBe(`${path}:1:19 A`);
    },
  );

  test("keep the editor's own spelling of a URI, and of a folder that is reached through a link", async () => {
    const root = tempProject({ "real/schema/a.rpc": "", "real/schema/b.rpc": "message B {}" });
    symlinkSync("real", join(root, "link"));
    const editor = await startEditor(root);
    const uri = editor.uri("link/schema/a.rpc").replace("a.rpc", "%61.rpc");
    const text = 'import { B } from "./b.rpc"';
    await editor.notify("textDocument/didOpen", { textDocument: { uri, version: 1, languageId: "rpc", text } });
    await eventually(() => expect([...editor.published.keys()]).toEqual([uri]));
    const definition = await editor.ask("definition", { textDocument: { uri }, position: { line: 0, character: 9 } });
    expect(editor.show(definition)).toBe("link/schema/b.rpc:1:9 B");
  });
});

describe("the disk", () => {
  const user = 'import { B } from "./b.rpc"\ntype A = B';

  test("is watched with no help from the editor", async () => {
    const editor = await editorAt(user, { "schema/b.rpc": "message B { x: Nope = 1 }" });
    expect(editor.showing()).toEqual(["schema/b.rpc:1 unknown-type"]);
    rmSync(join(editor.root, "schema"), { recursive: true });
    await eventually(() => expect(editor.showing()).toEqual(["schema/a.rpc:1 import-not-found"]));
  });

  test("may gain, change and lose files and packages, and nothing stale is left", async () => {
    const editor = await editorAt(`import { P } from "p/p.rpc"\n${user}\ntype C = P`);
    const after = async (files, ...showing: string[]) => {
      writeFiles(editor.root, files);
      await editor.notify("workspace/didChangeWatchedFiles", { changes: [] });
      await eventually(() => expect(editor.showing()).toEqual(showing));
    };
    await after({ "schema/b.rpc": Buffer.from("\uFEFFmessage B {}", "utf16le") }, "schema/a.rpc:1 import-not-found");
    await after({ "node_modules/p/package.json": "{" }, "schema/a.rpc:1 unreadable");
    await after(
      { "node_modules/p/package.json": "{}", "node_modules/p/p.rpc": "message Q {}" },
      "schema/a.rpc:1 unknown-import",
    );
    await after({ "node_modules/p/p.rpc": "message P {}" });
    await after({ "schema/b.rpc": Buffer.of(0x2f, 0x2f, 0xe9, 0x20) }, "schema/b.rpc:1 encoding");
    await after({ "schema/c.RPC": "" }, "schema/a.rpc:1 unreadable");
  });

  test("counts again for a file that is closed unsaved, and the last to close takes the findings with it", async () => {
    const editor = await editorAt(user, { "schema/b.rpc": "message B {}\ntype C = Nope" });
    await editor.write("schema/b.rpc", "");
    expect(editor.showing()).toEqual(["schema/a.rpc:1 unknown-import"]);
    await editor.close("schema/b.rpc");
    await eventually(() => expect(editor.showing()).toEqual(["schema/b.rpc:2 unknown-type"]));
    await editor.close("schema/a.rpc");
    await eventually(() => expect(editor.showing()).toEqual([]));
  });

  test.each(["untitled:Untitled-1", "schema/.draft.rpc", "notes.txt"])(
    "need not hold %s in a schema folder",
    async (path) => {
      const editor = await startEditor();
      expect(await editor.write(path, "type A = ‸int\ntype B = Nope")).toMatchObject([{ code: "unknown-type" }]);
      expect(await editor.ask("hover")).not.toBeNull();
    },
  );
});

describe("the protocol", () => {
  test("no message, in any order, stops the server", async () => {
    const editor = new Editor(tempProject());
    const textDocument = { uri: editor.uri("schema/a.rpc"), version: 1 };
    const far = { line: 2 ** 31, character: -1 };
    const bodies = ["{", "null", "[]", "7", '{"jsonrpc":"2.0","id":99,"result":1}'];
    for (const body of bodies) editor.input.write(`Content-Length: ${body.length}\r\n\r\n${body}`);
    const shapes = [
      {},
      { textDocument: { uri: 7 } },
      { textDocument: { uri: "file://elsewhere/%ZZ%00.rpc", text: "" } },
      { textDocument, contentChanges: [{}] },
      { textDocument: { ...textDocument, text: "\ud800\0message" }, position: far, range: { start: far, end: far } },
      { textDocument, contentChanges: [{ range: { start: far, end: { line: 0, character: 0 } }, text: "{" }] },
    ];
    for (const method of ["didClose", "didChange", "didSave", "didOpen", "didOpen", "didChange", "nonsense"]) {
      for (const params of shapes) {
        await editor.notify(`textDocument/${method}`, params);
        await Promise.allSettled(["hover", "completion", "rename", "codeAction"].map((one) => editor.ask(one, params)));
      }
    }
    await editor.close("schema/a.rpc");
    expect(await editor.write("schema/b.rpc", "type A = Nope")).toMatchObject([{ code: "unknown-type" }]);
    expect(editor.published.get(textDocument.uri).diagnostics).toEqual([]);
  });

  test("the exit code says whether a shutdown came first", async () => {
    const [polite, abrupt] = [await editorAt(""), await editorAt("")];
    await polite.connection.sendRequest("shutdown");
    await polite.notify("exit");
    abrupt.input.end();
    expect([await polite.exitCode, await abrupt.exitCode]).toEqual([0, 1]);
  });
});
