// The language server's life: the handshake, the editor's notifications, and the watch on the disk.
import type { Readable, Writable } from "node:stream";
import { pathToFileURL } from "node:url";
import {
  type ClientCapabilities,
  type Connection,
  createConnection,
  DidChangeConfigurationNotification,
  DidChangeWorkspaceFoldersNotification,
  type InitializeParams,
} from "vscode-languageserver";
import { isRecord } from "../packages.js";
import { Diagnostics } from "./diagnostics.js";
import { pathOf } from "./documents.js";
import type { Project } from "./project.js";
import { answerRequests, capabilities } from "./requests.js";
import { Workspace } from "./workspace.js";

/** The disk is polled, since editors watch nothing or leave out node_modules and git's refs. */
const pollMs = 1000;
/** In a huge project the polls grow further apart, so that they take no more than this share of the time. */
const pollShare = 0.02;

/**
 * As it loads, this module looks for `--clientProcessId` and starts a timer that would keep us alive after `exit`.
 * The end of the input tells us that the editor has gone, so it is shown no arguments.
 */
async function loadStreamTransport(): Promise<typeof import("vscode-languageserver/node")> {
  const args = process.argv.splice(2);
  try {
    return await import("vscode-languageserver/node");
  } finally {
    process.argv.push(...args);
  }
}

/** Serves one editor until it says `exit` or hangs up, and gives the exit code that the protocol asks for. */
export async function serve(input: Readable, output: Writable): Promise<0 | 1> {
  const { createProtocolConnection } = await loadStreamTransport();
  return new Promise((resolve) => {
    const life = {
      shutdownReceived: false,
      initialize(): void {},
      exit(): void {
        server.stop();
        connection.dispose();
        input.destroy();
        resolve(life.shutdownReceived ? 0 : 1);
      },
    };
    const connection = createConnection((logger) => createProtocolConnection(input, output, logger), life);
    const server = new LanguageServer(connection);
    input.once("close", life.exit);
    connection.listen();
  });
}

function againstIn(settings: unknown): string | undefined {
  return isRecord(settings) && typeof settings.against === "string" ? settings.against.trim() : undefined;
}

class LanguageServer {
  readonly #connection: Connection;
  readonly #workspace = new Workspace();
  readonly #diagnostics: Diagnostics;
  #client: ClientCapabilities = {};
  /** The setting as the editor pushed it. One that answers questions has the last word, for each project. */
  #against = "";
  #answers = new WeakMap<Project, { against?: string | undefined }>();
  #publishTimer: NodeJS.Timeout | undefined;
  #pollTimer: NodeJS.Timeout | undefined;
  #lastPublishMs = 0;
  #state: "running" | "stopped" = "running";

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#diagnostics = new Diagnostics(
      this.#workspace,
      (params) => void connection.sendDiagnostics(params).catch(() => {}),
    );
    const { documents } = this.#workspace;

    connection.onInitialize((params) => {
      this.#initialize(params);
      return { serverInfo: { name: "petrel-rpc" }, capabilities };
    });
    connection.onInitialized(() => this.#subscribe());
    connection.onShutdown(() => this.stop());
    connection.onDidOpenTextDocument(({ textDocument }) => {
      this.#workspace.open(textDocument);
      this.#diagnostics.resend(textDocument.uri);
      this.#poll();
    });
    connection.onDidCloseTextDocument(({ textDocument: { uri } }) => {
      this.#workspace.close(uri);
      this.#diagnostics.resend(uri);
      this.#poll();
    });
    connection.onDidChangeTextDocument(({ textDocument: { uri, version }, contentChanges }) => {
      const document = documents.get(uri);
      if (document === undefined) return;
      this.#workspace.noteChange(document);
      this.#publishSoon();
      documents.change(document, version, contentChanges);
    });
    connection.onDidSaveTextDocument(() => this.#poll());
    connection.onDidChangeWatchedFiles(() => this.#poll());
    connection.onDidChangeConfiguration(({ settings }) => {
      this.#against = againstIn(isRecord(settings) ? (settings.petrelRpc ?? settings) : undefined) ?? this.#against;
      this.#answers = new WeakMap();
      this.#poll();
    });
    answerRequests({
      connection,
      workspace: this.#workspace,
      diagnostics: this.#diagnostics,
      client: () => this.#client,
    });
  }

  stop(): void {
    this.#state = "stopped";
    clearTimeout(this.#publishTimer);
    clearTimeout(this.#pollTimer);
  }

  #initialize({
    capabilities: client,
    workspaceFolders,
    rootUri,
    initializationOptions: options,
  }: InitializeParams): void {
    this.#client = client ?? {};
    this.#against = againstIn(isRecord(options) ? (options.petrelRpc ?? options) : undefined) ?? "";
    const uris = workspaceFolders?.map(({ uri }) => uri) ?? [rootUri ?? ""];
    this.#workspace.roots = uris.flatMap((uri) => pathOf(uri) ?? []);
  }

  #subscribe(): void {
    const { workspace } = this.#client;
    if (workspace?.didChangeConfiguration?.dynamicRegistration) {
      this.#connection.client
        .register(DidChangeConfigurationNotification.type, { section: "petrelRpc" })
        .catch(() => {});
    }
    if (!workspace?.workspaceFolders) return;
    this.#connection.onNotification(DidChangeWorkspaceFoldersNotification.type, ({ event: { added, removed } }) => {
      const kept = this.#workspace.roots.filter((root) => !removed.some(({ uri }) => pathOf(uri) === root));
      this.#workspace.roots = [...kept, ...added.flatMap(({ uri }) => pathOf(uri) ?? [])];
    });
  }

  #poll(): void {
    if (this.#state === "stopped") return;
    const start = performance.now();
    this.#guarded(() => {
      this.#workspace.refresh();
      for (const project of this.#workspace.active) this.#diagnostics.compareWith(project, this.#againstOf(project));
    });
    clearTimeout(this.#pollTimer);
    const wait = Math.min(Math.max(pollMs, (performance.now() - start) / pollShare), 10 * pollMs);
    this.#pollTimer = setTimeout(() => this.#poll(), wait);
    this.#publishSoon();
  }

  #againstOf(project: Project): string {
    if (!this.#client.workspace?.configuration) return this.#against;
    const known = this.#answers.get(project);
    if (known) return known.against ?? "";
    const answer: { against?: string | undefined } = {};
    this.#answers.set(project, answer);
    this.#connection.workspace
      .getConfiguration({ scopeUri: pathToFileURL(project.place.folder).href, section: "petrelRpc" })
      .catch(() => undefined)
      .then((settings) => {
        answer.against = againstIn(settings) ?? this.#against;
        this.#poll();
      });
    return "";
  }

  /** The wait lets the edits that came during a long check be checked as one. */
  #publishSoon(): void {
    if (this.#state === "stopped") return;
    clearTimeout(this.#publishTimer);
    this.#publishTimer = setTimeout(
      () => {
        const start = performance.now();
        this.#guarded(() => this.#diagnostics.publish());
        this.#lastPublishMs = performance.now() - start;
      },
      Math.min(this.#lastPublishMs / 10, 100),
    );
  }

  /** Nothing may throw from a timer. */
  #guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#connection.console.error(error instanceof Error ? (error.stack ?? error.message) : String(error));
    }
  }
}
