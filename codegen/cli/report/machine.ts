import type { Finding, Span } from "../../model/finding.js";
import { positionAt } from "../../model/position.js";
import type { Locate, Whereabouts } from "./places.js";

interface Place extends Whereabouts {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly endLine: number;
  readonly endColumn: number;
}

function placeOf({ source, start, end }: Span, locate: Locate): Place {
  const { line: endLine, column: endColumn } = positionAt(source, end);
  return { file: source.displayPath, ...locate(source.displayPath), ...positionAt(source, start), endLine, endColumn };
}

/** One JSON array. Whatever else a command has put on its findings is passed on. */
export function renderJson(findings: readonly Finding[], locate: Locate): string {
  const entries = findings.map(({ span, related, ...rest }) => ({
    ...placeOf(span, locate),
    ...rest,
    related: related?.map(({ span, message }) => ({ ...placeOf(span, locate), message })),
  }));
  return `${JSON.stringify(entries, undefined, 2)}\n`;
}

/** Workflow commands, which GitHub Actions shows on the lines of a pull request. */
export function renderGithub(findings: readonly Finding[], locate: Locate): string {
  return findings.map((finding) => workflowCommand(finding, locate)).join("");
}

function workflowCommand({ severity, rule, message, span, hint, related = [] }: Finding, locate: Locate): string {
  const place = placeOf(span, locate);
  const { file, repositoryPath = file, ref, line, column, endLine, endColumn } = place;
  const properties = Object.entries({
    file: repositoryPath,
    line,
    endLine,
    ...(line === endLine && { col: column, endColumn }),
    title: rule,
  })
    .map(([key, value]) => `${key}=${String(value).replace(/[%\r\n:,]/g, encodeURIComponent)}`)
    .join(",");
  const others = related.map(({ span, message }) => `${cite(placeOf(span, locate))}: ${message}`);
  // GitHub takes the line for one of today's file.
  if (ref !== undefined) others.unshift(`${cite(place)}: the line is that of the baseline`);
  const body = [message, ...others, ...(hint === undefined ? [] : [`hint: ${hint}`])].join("\n");
  return `::${severity === "note" ? "notice" : severity} ${properties}::${body.replace(/[%\r\n]/g, encodeURIComponent)}\n`;
}

function cite({ file, repositoryPath, ref, line }: Place): string {
  const prefix = ref === undefined ? "" : `${ref}:`;
  return `${repositoryPath === undefined ? file : prefix + repositoryPath}:${line}`;
}
