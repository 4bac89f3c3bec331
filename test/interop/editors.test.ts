import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { createMessageConnection } from "vscode-jsonrpc/node";
import { installedServer } from "../../editors/vscode/src/installed-server.js";
import { readPage, root } from "../docs/pages.js";
import { tempProject, writeFiles } from "../support/cli.js";
import { eventually } from "../support/editor.js";
import { commit } from "../support/git.js";

const exec = promisify(execFile);

const shop = "schema/é shop.rpc";

/** A project with an unknown type, and a break since its commit. Editors keep their own files in it too. */
function editorProject(files: Record<string, string>) {
  const schema = (number: number, type: string) =>
    `import { Money } from "./money.rpc"\r\nmessage A { /* 😀 */ a: Money = 1; b: ${type} = 2 }\r\nmessage B { n: int = ${number} }\r\n`;
  const cwd = commit(
    tempProject({
      "package.json": "{}",
      "node_modules/.bin/petrel-rpc": `#!/bin/sh\nexec node "${root}dist/codegen/cli/main.js" "$@"\n`,
      "schema/money.rpc": "// Money.\n/* 💶 */ message Money {}\n",
      [shop]: schema(1, "Money"),
      ...files,
    }),
  );
  writeFiles(cwd, { [shop]: schema(2, "Mony") });
  chmodSync(join(cwd, "node_modules/.bin/petrel-rpc"), 0o755);
  const env = { ...process.env, XDG_CACHE_HOME: cwd, XDG_STATE_HOME: cwd, XDG_DATA_HOME: cwd, XDG_CONFIG_HOME: cwd };
  return { cwd, env };
}

/** The manual's settings in one language, with a baseline filled in. */
function settingsIn(language: string): string[] {
  const blocks = readPage("docs/editors.md").blocks.filter((block) => block.language === language);
  return blocks.map(({ text }) => text.replace('against = ""', 'against = "main"'));
}

const probe = `
vim.cmd("edit ${shop}")
assert(vim.wait(40000, function() return #vim.diagnostic.get(0) > 1 end, 20), "the findings did not come")
for _, finding in ipairs(vim.diagnostic.get(0)) do
  print(finding.lnum, vim.fn.getline(finding.lnum + 1):sub(finding.col + 1, finding.end_col), finding.code)
end
vim.fn.search("a: \\\\zsMoney")
vim.lsp.buf.definition()
assert(vim.wait(15000, function() return vim.fn.expand("%:t") == "money.rpc" end, 20), "no definition came")
print(vim.fn.expand("%:t"), vim.fn.line("."), vim.fn.expand("<cword>"))`;

test("Neovim, set up as the manual says, gets a finding, a breaking change and a definition", async () => {
  const minor = Number(/^NVIM v0\.(\d+)/.exec(execFileSync("nvim", ["--version"], { encoding: "utf8" }))?.[1] ?? 99);
  const [current, older] = settingsIn("lua");
  const place = editorProject({ "init.lua": minor >= 11 ? current : older, "probe.lua": probe });
  const argv = ["--headless", "-n", "-u", "init.lua", "-c", "luafile probe.lua", "-c", "qall!"];
  const { stderr } = await exec("nvim", argv, place);
  expect(stderr.split(/[\r\n]+/)).toEqual(["1 Mony unknown-type", "2 n field-number-changed", "money.rpc 2 Money"]);
});

test("Helix, set up as the manual says, gets a finding, a breaking change and a definition", async () => {
  const place = editorProject({ "helix/languages.toml": settingsIn("toml")[0] });
  // Helix needs a terminal, and tmux can read one back.
  const tmux = async (...args: string[]) => (await exec("tmux", ["-u", "-S", "tmux.sock", ...args], place)).stdout;
  const shows = (text: string | RegExp) =>
    eventually(async () => expect(await tmux("capture-pane", "-p")).toMatch(text));
  await exec("hx", ["--version"]);
  await tmux("new-session", "-d", "-x", "200", "-y", "24", "hx", shop);
  try {
    await shows("● 2");
    await tmux("send-keys", "]d");
    await shows("unknown type `Mony`");
    await tmux("send-keys", "]d");
    await shows("`B.n` moved from number 1 to 2");
    await tmux("send-keys", "gg", "10l", "gd");
    await shows(/schema\/money\.rpc .* 2:\d+/);
  } finally {
    await tmux("kill-server");
  }
});

test("the extension builds, and the server that it carries works with no node_modules", {
  timeout: 600_000,
}, async () => {
  const extension = join(root, "editors/vscode");
  await exec("npm", ["ci", "--ignore-scripts", "--prefer-offline", "--no-audit"], { cwd: extension });
  const { stdout } = await exec("npm", ["run", "package"], { cwd: extension });
  for (const name of ["extension.cjs", "server.cjs", "rpc.tmLanguage.json", "Packaged"]) expect(stdout).toContain(name);

  const cwd = tempProject({ "schema/a.rpc": 'type A = string @pattern("^(a|a)*$") @max(9)' });
  cpSync(join(extension, "dist/server.cjs"), join(cwd, "server.cjs"));
  const server = spawn(process.execPath, ["server.cjs", "lsp", "--stdio"], { cwd, env: { NODE_PATH: "" } });
  onTestFinished(() => void server.kill());
  const connection = createMessageConnection(server.stdout, server.stdin);
  const published = new Promise((resolve) => connection.onNotification("textDocument/publishDiagnostics", resolve));
  connection.listen();
  await connection.sendRequest("initialize", { capabilities: {} });
  const path = join(cwd, "schema/a.rpc");
  const textDocument = { uri: pathToFileURL(path).href, version: 1, text: readFileSync(path, "utf8") };
  await connection.sendNotification("textDocument/didOpen", { textDocument });
  // Only the libraries that the compiler loads lazily can find this.
  expect(await published).toMatchObject({ diagnostics: [{ message: expect.stringContaining("exponential") }] });
});

test("the server ends at `exit`, although the editor that named its process lives on", async () => {
  const argv = [join(root, "dist/codegen/cli/main.js"), "lsp", "--stdio", `--clientProcessId=${process.pid}`];
  const server = spawn(process.execPath, argv);
  onTestFinished(() => void server.kill());
  const connection = createMessageConnection(server.stdout, server.stdin);
  connection.listen();
  await connection.sendRequest("initialize", { capabilities: {} });
  await connection.sendRequest("shutdown");
  void connection.sendNotification("exit");
  expect(await once(server, "exit")).toEqual([0, null]);
});

test("the extension takes the nearest installed petrel-rpc, unless that has no language server", () => {
  const cwd = tempProject({ "old/node_modules/petrel-rpc/package.json": "{}" });
  expect(installedServer(join(cwd, "schema"))).toBeUndefined();
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(root, join(cwd, "node_modules/petrel-rpc"));
  expect(installedServer(join(cwd, "new/schema"))).toBe(join(root, "dist/codegen/cli/main.js"));
  expect(installedServer(join(cwd, "old/schema"))).toBeUndefined();
});
