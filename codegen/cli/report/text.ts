import { styleText } from "node:util";
import stringWidth from "string-width";
import type { Finding, Span } from "../../model/finding.js";
import { positionAt } from "../../model/position.js";
import { count, printable } from "../io.js";

const colors = { error: "red", warning: "yellow", note: "cyan" } as const;
/** How much of a long line is shown on each side of the place. */
const context = 100;

type Paint = (color: "red" | "yellow" | "cyan" | "blue" | "bold", text: string) => string;

/** Findings for people: the place, the source line, a caret and a hint, and at the end a count. */
export function renderText(findings: readonly Finding[], color = false): string {
  const paint: Paint = (style, text) => (color ? styleText(style, text, { validateStream: false }) : text);
  const totals = Object.keys(colors).flatMap((severity) => {
    const amount = findings.filter((finding) => finding.severity === severity).length;
    return amount > 0 ? count(amount, severity) : [];
  });
  return `${[...findings.map((finding) => renderFinding(finding, paint)), totals.join(", ")].join("\n\n")}\n`;
}

function renderFinding({ severity, rule, message, span, hint, related = [] }: Finding, paint: Paint): string {
  const places = [{ span, message: undefined }, ...related];
  const digits = Math.max(...places.map(({ span }) => String(positionAt(span.source, span.start).line).length));
  const gutter = (label: string | number, bar: string): string =>
    paint("blue", `${String(label).padStart(digits)}${bar}`);
  const lines = [`${paint(colors[severity], `${severity}[${rule}]`)}: ${paint("bold", printable(message))}`];
  for (const { span, message: label } of places) {
    const { line, column } = positionAt(span.source, span.start);
    const { before, marked, after } = excerpt(span, column);
    const underline = (label === undefined ? "^" : "-").repeat(Math.max(1, stringWidth(marked)));
    const pointer =
      label === undefined ? paint(colors[severity], underline) : paint("blue", `${underline} ${printable(label)}`);
    lines.push(
      `${gutter("", label === undefined ? "-->" : ":::")} ${printable(span.source.displayPath)}:${line}:${column}`,
      `${gutter(line, " |")} ${before}${marked}${after}`.trimEnd(),
      `${gutter("", " |")} ${" ".repeat(stringWidth(before))}${pointer}`,
    );
  }
  if (hint !== undefined) lines.push(`${gutter("", " =")} ${paint("bold", "hint")}: ${printable(hint)}`);
  return lines.join("\n");
}

function excerpt(
  { source: { text }, start, end }: Span,
  column: number,
): Record<"before" | "marked" | "after", string> {
  const before =
    column - 1 > context ? `…${text.slice(start - context, start)}` : text.slice(start - column + 1, start);
  const [line = ""] = text.slice(start, start + 2 * context + 1).split("\n");
  const rest = line.length > 2 * context ? `${line.slice(0, -1)}…` : line;
  return {
    before: printable(before),
    marked: printable(rest.slice(0, end - start)),
    after: printable(rest.slice(end - start)),
  };
}
