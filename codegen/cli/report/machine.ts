import type { Finding, Span } from "../../model/finding.js";
import { positionAt } from "./position.js";

interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly endLine: number;
  readonly endColumn: number;
}

function placeOf({ source, start, end }: Span): Place {
  const { line: endLine, column: endColumn } = positionAt(source, end);
  return { file: source.displayPath, ...positionAt(source, start), endLine, endColumn };
}

/** One JSON array. Whatever else a command has put on its findings is passed on. */
export function renderJson(findings: readonly Finding[]): string {
  const entries = findings.map(({ span, related, ...rest }) => ({
    ...placeOf(span),
    ...rest,
    related: related?.map(({ span, message }) => ({ ...placeOf(span), message })),
  }));
  return `${JSON.stringify(entries, undefined, 2)}\n`;
}

/** Workflow commands, which GitHub Actions shows on the lines of a pull request. */
export function renderGithub(findings: readonly Finding[]): string {
  return findings.map(workflowCommand).join("");
}

function workflowCommand({ severity, rule, message, span, hint, related = [] }: Finding): string {
  const { file, line, column, endLine, endColumn } = placeOf(span);
  const properties = Object.entries({
    file,
    line,
    endLine,
    ...(line === endLine && { col: column, endColumn }),
    title: rule,
  })
    .map(([key, value]) => `${key}=${String(value).replace(/[%\r\n:,]/g, encodeURIComponent)}`)
    .join(",");
  const others = related.map(({ span, message }) => `${span.source.displayPath}:${placeOf(span).line}: ${message}`);
  const body = [message, ...others, ...(hint === undefined ? [] : [`hint: ${hint}`])].join("\n");
  return `::${severity === "note" ? "notice" : severity} ${properties}::${body.replace(/[%\r\n]/g, encodeURIComponent)}\n`;
}
