// Answers the editor's questions about a file, with what `editor/` works out.
import {
  type CancellationToken,
  type ClientCapabilities,
  type CodeAction,
  CodeActionKind,
  type CodeActionParams,
  type Connection,
  DocumentHighlightKind,
  LSPErrorCodes,
  MessageType,
  type Position,
  ResponseError,
  type ServerCapabilities,
  ShowMessageNotification,
  type TextDocumentIdentifier,
  TextDocumentSyncKind,
} from "vscode-languageserver";
import { legend, semanticTokens } from "../../editor/colors.js";
import { complete } from "../../editor/completion.js";
import { formatting } from "../../editor/edits.js";
import { type Fix, fixesFor, reservationFixes, retirement } from "../../editor/fixes.js";
import { hover } from "../../editor/hover.js";
import { folds, outline } from "../../editor/outline.js";
import { toOffset, toRange } from "../../editor/positions.js";
import { importedAt, symbolAt, usesOf } from "../../editor/symbols.js";
import { parse } from "../../syntax/parser.js";
import type { FileNode } from "../../syntax/tree.js";
import type { Diagnostics } from "./diagnostics.js";
import type { Document } from "./documents.js";
import { packageSpecifiers } from "./package-files.js";
import { findReferences, findSymbols, prepareRename, type Request, renameEverywhere } from "./search.js";
import type { Workspace } from "./workspace.js";

export const capabilities: ServerCapabilities = {
  textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
  completionProvider: { triggerCharacters: ["@", '"', "/", "(", "<"] },
  hoverProvider: true,
  definitionProvider: true,
  referencesProvider: true,
  documentHighlightProvider: true,
  renameProvider: { prepareProvider: true },
  codeActionProvider: { codeActionKinds: [CodeActionKind.QuickFix, CodeActionKind.RefactorRewrite] },
  documentSymbolProvider: true,
  workspaceSymbolProvider: true,
  foldingRangeProvider: true,
  documentFormattingProvider: true,
  semanticTokensProvider: { legend, full: true },
  workspace: { workspaceFolders: { supported: true, changeNotifications: true } },
};

interface Session {
  readonly connection: Connection;
  readonly workspace: Workspace;
  readonly diagnostics: Diagnostics;
  client(): ClientCapabilities;
}

interface AboutFile {
  readonly textDocument: TextDocumentIdentifier;
  readonly position?: Position;
}

export function answerRequests({ connection, workspace, diagnostics, client }: Session): void {
  /** A request about a file that is not open has no answer. */
  const about =
    <Params extends AboutFile, Result>(answer: (request: Request, params: Params) => Result | undefined) =>
    (params: Params, token: CancellationToken): Result | null => {
      // Otherwise each key that was typed during a long check would cost another.
      if (token.isCancellationRequested) throw new ResponseError(LSPErrorCodes.RequestCancelled, "cancelled");
      const document = workspace.documents.get(params.textDocument.uri);
      const project = document && workspace.projectOf(document);
      const file = document && project?.fileAt(document.realPath);
      if (!document || !project || !file) return null;
      const offset = params.position ? toOffset(file.source, params.position) : 0;
      return answer({ document, project, compiled: project.analysis.compiled, file, offset }, params) ?? null;
    };
  const search = {
    workspace,
    warn: (message: string) =>
      void connection
        .sendNotification(ShowMessageNotification.type, { type: MessageType.Warning, message })
        .catch(() => {}),
  };

  connection.onCompletion(
    about((request) =>
      complete(request, {
        takesSnippets: client().textDocument?.completion?.completionItem?.snippetSupport === true,
        packageSpecifiers: () => packageSpecifiers(request.project.place),
        toEdit: (edit) => request.project.toTextEdit(edit),
      }),
    ),
  );
  connection.onHover(about(hover));
  connection.onDefinition(
    about((request) => {
      const source = importedAt(request)?.target.source;
      const span = source ? { source, start: 0, end: 0 } : symbolAt(request)?.symbol.item.span;
      return span && request.project.locate(span);
    }),
  );
  connection.onDocumentHighlight(
    about((request) => {
      const symbol = symbolAt(request)?.symbol;
      return (symbol ? [symbol.item.span, ...usesOf(request.compiled, symbol)] : [])
        .filter(({ source }) => source === request.file.source)
        .map((span) => ({
          range: toRange(span),
          kind: span === symbol?.item.span ? DocumentHighlightKind.Write : DocumentHighlightKind.Read,
        }));
    }),
  );
  connection.onReferences(
    about((request, { context }) => findReferences(search, request, context?.includeDeclaration)),
  );
  connection.onPrepareRename(about(prepareRename));
  connection.onRenameRequest(about((request, { newName }) => renameEverywhere(search, request, newName)));
  connection.onCodeAction(about((request, params) => codeActions(request, params, diagnostics)));
  connection.onDocumentSymbol(about(({ file }) => outline(file)));
  connection.onWorkspaceSymbol(({ query }) => findSymbols(search, query));
  connection.onFoldingRanges(about(({ file }) => folds(file)));
  connection.onDocumentFormatting(
    about(({ file, project }) => formatting(file).map((edit) => project.toTextEdit(edit))),
  );
  connection.languages.semanticTokens.on(
    (params, token) => about(({ file }) => semanticTokens(file))(params, token) ?? { data: [] },
  );
}

const openingTrees = new WeakMap<Document, FileNode | undefined>();

function codeActions(request: Request, { range, context }: CodeActionParams, diagnostics: Diagnostics): CodeAction[] {
  const { document, project, compiled, file } = request;
  const [start, end] = [toOffset(file.source, range.start), toOffset(file.source, range.end)];
  const toAction =
    (kind: string, more?: Partial<CodeAction>) =>
    ({ title, edits }: Fix): CodeAction => ({
      title,
      kind,
      edit: { changes: { [document.uri]: edits.map((edit) => project.toTextEdit(edit)) } },
      ...more,
    });

  // Some editors ask about the cursor alone, so every finding of its line counts.
  const fixes = diagnostics.of(project).flatMap(({ finding, diagnostic }) => {
    if (finding?.span.source !== file.source) return [];
    if (diagnostic.range.start.line > range.end.line || diagnostic.range.end.line < range.start.line) return [];
    const isPreferred = finding.span.start <= end && start <= finding.span.end;
    return fixesFor(compiled, file, finding).map((fix, index) =>
      toAction(CodeActionKind.QuickFix, { diagnostics: [diagnostic], isPreferred: isPreferred && index === 0 })(fix),
    );
  });
  if (!openingTrees.has(document)) openingTrees.set(document, parse(document.path, document.openedWith).tree);
  const opening = openingTrees.get(document);
  const reservations = (opening ? reservationFixes(file, start, opening) : [])
    .filter(({ title }) => !fixes.some((fix) => fix.title === title))
    .map(toAction(CodeActionKind.QuickFix));
  const all = [...fixes, ...reservations, ...retirement(file, start).map(toAction(CodeActionKind.RefactorRewrite))];
  return all.filter(({ kind }) => context?.only?.some((wanted) => `${kind}.`.startsWith(`${wanted}.`)) ?? true);
}
