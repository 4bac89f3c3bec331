import { dirname } from "node:path";
import { commands, type ExtensionContext, type LogOutputChannel, type TextDocument, window, workspace } from "vscode";
import { LanguageClient, TransportKind } from "vscode-languageclient/node";
import { installedServer } from "./installed-server.js";

let running: { readonly script: string; readonly client: LanguageClient } | undefined;
/** Starts and stops take turns. */
let changing: Promise<void> = Promise.resolve();

export function activate(context: ExtensionContext): void {
  const carried = context.asAbsolutePath("dist/server.cjs");
  const log = window.createOutputChannel("Petrel RPC", { log: true });

  /** The packages of a monorepo may have different releases, so the server follows the file in front. */
  const chooseScript = (): string | undefined => {
    const active = window.activeTextEditor?.document;
    const inFront = active && isProjectSchema(active) ? active : undefined;
    if (inFront === undefined && running) return running.script;
    const document = inFront ?? workspace.textDocuments.find(({ languageId }) => languageId === "rpc");
    if (document === undefined) return undefined;
    // A folder above the workspace is trusted with it, as it is by Node. A file from elsewhere is not.
    const mayRunProject = workspace.isTrusted && workspace.getWorkspaceFolder(document.uri) !== undefined;
    return (mayRunProject && installedServer(dirname(document.uri.fsPath))) || carried;
  };
  const update = (mode: "if-changed" | "restart"): Promise<void> => {
    changing = changing
      .then(async () => {
        if (mode === "restart") await stop();
        const script = chooseScript();
        if (script === undefined || script === running?.script) return;
        await stop();
        log.info(`Starting ${script}`);
        running = { script, client: createClient(script, log) };
        await running.client.start();
      })
      .catch((error) => log.error(error));
    return changing;
  };

  context.subscriptions.push(
    log,
    window.onDidChangeActiveTextEditor(() => update("if-changed")),
    workspace.onDidOpenTextDocument(() => update("if-changed")),
    workspace.onDidGrantWorkspaceTrust(() => update("restart")),
    commands.registerCommand("petrelRpc.restart", () => update("restart")),
  );
  void update("if-changed");
}

export function deactivate(): Promise<void> {
  return changing.then(stop);
}

/** Following a definition into an installed package is no reason to change the server. */
function isProjectSchema({ languageId, uri }: TextDocument): boolean {
  return languageId === "rpc" && uri.scheme === "file" && !uri.path.includes("/node_modules/");
}

async function stop(): Promise<void> {
  const client = running?.client;
  running = undefined;
  if (client?.isRunning()) await client.dispose();
}

function createClient(script: string, outputChannel: LogOutputChannel): LanguageClient {
  return new LanguageClient(
    "petrelRpc",
    "Petrel RPC",
    { module: script, args: ["lsp"], transport: TransportKind.stdio },
    {
      documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "rpc" })),
      outputChannel,
      middleware: {
        workspace: {
          // A repository's own settings can make git run a program, so even the user's setting waits for trust.
          configuration: (params, token, next) =>
            workspace.isTrusted ? next(params, token) : params.items.map(() => ({ against: "" })),
        },
      },
    },
  );
}
