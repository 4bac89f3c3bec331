// An editor for tests. It speaks the protocol to `petrel-rpc lsp`, which runs in this process.
import { readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { PassThrough } from "node:stream";
import { fileURLToPath, pathToFileURL } from "node:url";
import { expect, onTestFinished, vi } from "vitest";
import { createMessageConnection } from "vscode-jsonrpc/node";
import { TextDocument } from "vscode-languageserver-textdocument";
import { run } from "../../codegen/cli/program.js";
import { runCli, tempProject } from "./cli.js";

/** Marks the cursor in a text. */
export const CURSOR = "‸";

export const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 20_000, interval: 5 });

export class Editor {
  readonly input = new PassThrough();
  readonly exitCode: Promise<number>;
  readonly connection;
  /** The last that was published, by URI. */
  readonly published = new Map();
  readonly warnings: string[] = [];
  /** Each is a fault of the server that it has survived. */
  readonly logged: string[] = [];
  readonly documents = new Map<string, TextDocument>();
  settings: unknown = null;
  cursor;
  #version = 0;
  #onPublish = () => {};

  constructor(readonly root: string) {
    const output = new PassThrough();
    const io = {
      cwd: root,
      color: false,
      stdin: () => this.input,
      stdout: (bytes) => output.write(bytes),
      stderr() {},
    };
    this.exitCode = run(["lsp", "--stdio"], io);
    this.connection = createMessageConnection(output, this.input);
    this.connection.onNotification("textDocument/publishDiagnostics", (params) => {
      this.published.set(params.uri, params);
      this.#onPublish();
    });
    this.connection.onNotification("window/showMessage", ({ message }) => this.warnings.push(message));
    this.connection.onNotification("window/logMessage", ({ message }) => this.logged.push(message));
    this.connection.onRequest("workspace/configuration", () => [this.settings]);
    this.connection.listen();
    onTestFinished(async () => {
      this.connection.dispose();
      this.input.end();
      await this.exitCode;
    });
  }

  uri(path: string): string {
    return path.startsWith("untitled:") ? path : pathToFileURL(join(this.root, path)).href;
  }

  path(uri: string): string {
    return relative(this.root, fileURLToPath(uri));
  }

  text(path: string): string {
    return this.documents.get(this.uri(path))?.getText() ?? readFileSync(join(this.root, path), "utf8");
  }

  notify(method: string, params?: unknown) {
    return this.connection.sendNotification(method, params);
  }

  /** Opens a file or replaces its text, and gives its diagnostics. */
  async write(path: string, marked = this.text(path)) {
    const [uri, text, version] = [this.uri(path), marked.replace(CURSOR, ""), ++this.#version];
    const wasOpen = this.documents.has(uri);
    const document = TextDocument.create(uri, "rpc", version, text);
    this.documents.set(uri, document);
    this.cursor = { textDocument: { uri }, position: document.positionAt(marked.indexOf(CURSOR)) };
    if (wasOpen)
      await this.notify("textDocument/didChange", { textDocument: { uri, version }, contentChanges: [{ text }] });
    else await this.notify("textDocument/didOpen", { textDocument: { uri, version, languageId: "rpc", text } });
    return this.#diagnosticsOf(uri, version);
  }

  /** Sends one incremental change. */
  async type(path: string, start: number, end: number, text: string) {
    const [uri, version] = [this.uri(path), ++this.#version];
    const before = this.documents.get(uri);
    const range = { start: before.positionAt(start), end: before.positionAt(end) };
    this.documents.set(
      uri,
      TextDocument.create(uri, "rpc", version, TextDocument.applyEdits(before, [{ range, newText: text }])),
    );
    await this.notify("textDocument/didChange", { textDocument: { uri, version }, contentChanges: [{ range, text }] });
    return this.#diagnosticsOf(uri, version);
  }

  close(path: string) {
    this.documents.delete(this.uri(path));
    return this.notify("textDocument/didClose", { textDocument: { uri: this.uri(path) } });
  }

  /** A request of `textDocument/`, at the cursor. */
  ask(method: string, more = {}) {
    return this.connection.sendRequest(`textDocument/${method}`, { ...this.cursor, ...more });
  }

  actions() {
    return this.ask("codeAction", {
      range: { start: this.cursor.position, end: this.cursor.position },
      context: { diagnostics: [] },
    });
  }

  /** The texts that a workspace edit would give, by path. */
  edited({ changes }): Record<string, string> {
    const apply = (path, edits) => TextDocument.applyEdits(TextDocument.create("", "", 0, this.text(path)), edits);
    return Object.fromEntries(
      Object.entries(changes).map(([uri, edits]) => [this.path(uri), apply(this.path(uri), edits)]),
    );
  }

  /** `path:line:column text`, counted from 1. */
  show({ uri, range }): string {
    const text = TextDocument.create("", "", 0, this.text(this.path(uri))).getText(range);
    return `${this.path(uri)}:${range.start.line + 1}:${range.start.character + 1} ${text}`;
  }

  /** Every diagnostic that is showing, as `path:line rule`. */
  showing(): string[] {
    return [...this.published.values()]
      .flatMap(({ uri, diagnostics }) =>
        diagnostics.map(({ range, code }) => `${this.path(uri)}:${range.start.line + 1} ${code}`),
      )
      .sort();
  }

  /** Compares what is showing with what a command reports on the files as they are saved in `cwd`. */
  async expectSameAs(cwd: string, ...argv: string[]): Promise<void> {
    const { stdout } = await runCli(cwd, ...argv, "--format", "json");
    const theirs = JSON.parse(stdout).map(({ file, line, column, endLine, endColumn, severity, rule, message, hint }) =>
      [file, line, column, endLine, endColumn, severity, rule, hint ? `${message}\n${hint}` : message].join(" "),
    );
    const ours = [...this.published.values()].flatMap(({ uri, diagnostics }) =>
      diagnostics.map(({ range: { start, end }, severity, code, message }) => {
        const place = [start.line, start.character, end.line, end.character].map((index) => index + 1);
        return [this.path(uri), ...place, ["error", "warning", "note"][severity - 1], code, message].join(" ");
      }),
    );
    expect(ours.sort()).toEqual(theirs.sort());
  }

  async #diagnosticsOf(uri: string, version: number) {
    while (this.published.get(uri)?.version !== version) {
      await new Promise<void>((resolve) => {
        this.#onPublish = resolve;
      });
    }
    return this.published.get(uri).diagnostics;
  }
}

/** An editor that has shaken hands, in a folder or in a new project of these files. */
export async function startEditor(
  files: string | Record<string, string | Uint8Array> = {},
  params = {},
): Promise<Editor> {
  const editor = new Editor(typeof files === "string" ? files : tempProject(files));
  const capabilities = { textDocument: { completion: { completionItem: { snippetSupport: true } } } };
  await editor.connection.sendRequest("initialize", {
    processId: null,
    rootUri: editor.uri("."),
    capabilities,
    ...params,
  });
  await editor.notify("initialized", {});
  return editor;
}

/** An editor with `schema/a.rpc` open at the cursor of a text. */
export async function editorAt(marked: string, others: Record<string, string> = {}): Promise<Editor> {
  const editor = await startEditor(others);
  await editor.write("schema/a.rpc", marked);
  return editor;
}
