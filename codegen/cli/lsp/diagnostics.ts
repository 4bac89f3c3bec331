// Turns findings into diagnostics, and keeps the editor's copy of them up to date.
import {
  type Diagnostic,
  DiagnosticSeverity,
  DiagnosticTag,
  type PublishDiagnosticsParams,
} from "vscode-languageserver";
import type { CompiledFile } from "../../compile.js";
import { toRange } from "../../editor/positions.js";
import type { Finding } from "../../model/finding.js";
import { CommandError } from "../io.js";
import { allFindings } from "../load-schema.js";
import { Against } from "./against.js";
import type { Analysis, Project } from "./project.js";
import type { Workspace } from "./workspace.js";

const severities = {
  error: DiagnosticSeverity.Error,
  warning: DiagnosticSeverity.Warning,
  note: DiagnosticSeverity.Information,
};

export interface Reported {
  readonly uri: string;
  readonly diagnostic: Diagnostic;
  /** Undefined if the diagnostic is not at the finding's own place. */
  readonly finding: Finding | undefined;
}

interface Report {
  readonly analysis: Analysis;
  readonly against: Against | undefined;
  readonly items: readonly Reported[];
}

export class Diagnostics {
  readonly #workspace: Workspace;
  readonly #send: (params: PublishDiagnosticsParams) => void;
  readonly #baselines = new WeakMap<Project, Against>();
  readonly #reports = new WeakMap<Project, Report>();
  /** What the editor was last told, by URI. */
  readonly #sent = new Map<string, string>();

  constructor(workspace: Workspace, send: (params: PublishDiagnosticsParams) => void) {
    this.#workspace = workspace;
    this.#send = send;
  }

  /** Sets a project's baseline, or reads it again if it has moved. The empty name is none. */
  compareWith(project: Project, name: string): void {
    const known = this.#baselines.get(project);
    if (name === "" || project.isInstalled || !project.place.isDeep) this.#baselines.delete(project);
    else if (known?.name !== name || !known.isCurrent()) this.#baselines.set(project, new Against(project.place, name));
  }

  of(project: Project): readonly Reported[] {
    const [{ analysis }, against, known] = [project, this.#baselines.get(project), this.#reports.get(project)];
    if (known?.analysis === analysis && known.against === against) return known.items;
    // An installed package's errors are reported by the project that imports it.
    const items = project.isInstalled ? [] : report(project, against);
    this.#reports.set(project, { analysis, against, items });
    return items;
  }

  /** Sends what has changed. An open file hears of each of its versions, and after the other files. */
  publish(): void {
    const { documents, active } = this.#workspace;
    const byUri = new Map<string, Map<string, Diagnostic>>();
    for (const { uri, diagnostic } of active.flatMap((project) => this.of(project))) {
      // Two projects may both report on a package of the workspace.
      const key = JSON.stringify([diagnostic.range, diagnostic.code, diagnostic.message]);
      byUri.set(uri, (byUri.get(uri) ?? new Map()).set(key, diagnostic));
    }
    const closed = [...this.#sent.keys(), ...byUri.keys()].filter((uri) => !documents.get(uri));
    for (const uri of new Set([...closed, ...documents.all.map((document) => document.uri)])) {
      const diagnostics = [...(byUri.get(uri)?.values() ?? [])];
      const version = documents.get(uri)?.version;
      const params = { uri, diagnostics, ...(version !== undefined && { version }) };
      const text = JSON.stringify(params);
      if (this.#sent.get(uri) !== text) this.#send(params);
      if (diagnostics.length > 0 || documents.get(uri)) this.#sent.set(uri, text);
      else this.#sent.delete(uri);
    }
  }

  /** An editor may drop a file's diagnostics as it opens or closes it, so they are sent again. */
  resend(uri: string): void {
    if (this.#sent.has(uri)) this.#sent.set(uri, "");
  }
}

function report(project: Project, against: Against | undefined): Reported[] {
  const { compiled, failure } = project.analysis;
  if (failure !== undefined) return reportFailure(project, failure, "unreadable", DiagnosticSeverity.Error);
  const files = new Map(compiled.files.map((file) => [file.source.displayPath, file]));
  const fileOf = ({ span }: Pick<Finding, "span">): CompiledFile | undefined => files.get(span.source.displayPath);

  const toReported = (finding: Finding, source: string): Reported[] => {
    const { severity, rule, message, hint, span, related = [] } = finding;
    const file = fileOf(finding);
    // What has left no trace in today's files is shown at the top of its file, or else of those that are open.
    const path = against?.formerPath(finding) ?? span.source.displayPath;
    const home = file ?? compiled.files.find(({ model }) => model.path === path);
    const relatedInformation = related
      .filter(fileOf)
      .map((other) => ({ message: other.message, location: project.locate(other.span) }));
    const diagnostic = {
      range: toRange(file ? span : { ...span, start: 0, end: 0 }),
      severity: severities[severity],
      code: rule,
      source,
      message: hint ? `${message}\n${hint}` : message,
      ...(relatedInformation.length > 0 && { relatedInformation }),
      ...(rule === "unused-import" && { tags: [DiagnosticTag.Unnecessary] }),
    };
    const uris = home ? [project.uriOf(home.source)] : project.members.map(({ uri }) => uri);
    return uris.map((uri) => ({ uri, diagnostic, finding: file && finding }));
  };

  const checked = allFindings(compiled).flatMap((finding) => toReported(finding, "petrel-rpc"));
  try {
    const breaks = against?.compare(compiled) ?? [];
    return [...checked, ...breaks.flatMap((finding) => toReported(finding, "petrel-rpc breaking"))];
  } catch (error) {
    const lead = "breaking changes are not shown (petrelRpc.against): ";
    return [...checked, ...reportFailure(project, error, "no-baseline", DiagnosticSeverity.Warning, lead)];
  }
}

/** A failure has no place, so it is shown at the top of each open file. */
function reportFailure(
  { members }: Project,
  error: unknown,
  code: string,
  severity: DiagnosticSeverity,
  lead = "",
): Reported[] {
  const hint = error instanceof CommandError && error.hint ? `\n${error.hint}` : "";
  const message = lead + (error instanceof Error ? error.message : String(error)) + hint;
  const top = { line: 0, character: 0 };
  const diagnostic = { range: { start: top, end: top }, severity, code, source: "petrel-rpc", message };
  return members.map(({ uri }) => ({ uri, diagnostic, finding: undefined }));
}
