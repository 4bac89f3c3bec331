import type { Source, Span } from "../../model/finding.js";
import type { Token } from "./lexer.js";

/** A stretch of a `.proto` file up to a `;`, `{` or `}` that is outside `[ ]`, with the comments around it. */
export interface Statement {
  readonly span: Span;
  /** On one line, without comments. */
  readonly code: string;
  /** The lines of the comments that describe it: just above it, inside it, and after it on its line. */
  readonly doc: string[];
  /** The lines of the comments that stand apart above it. */
  readonly detached: string[];
}

/** Splits a file into statements; the last is empty and holds the closing comments. */
export function splitStatements(source: Source, tokens: readonly Token[]): Statement[] {
  const statements: Statement[] = [];
  let [code, start, doc, detached] = ["", 0, [] as string[], [] as string[]];
  let onLineOfPrevious = false;
  let brackets = 0;
  const finish = (end: number): void => {
    statements.push({ span: { source, start, end }, code, doc, detached });
    [code, start, doc, detached] = ["", end, [], []];
  };

  for (const { kind, text: token, start: index } of tokens) {
    if (kind === "comment") {
      const previous = code === "" && onLineOfPrevious ? statements.at(-1) : undefined;
      (previous?.doc ?? doc).push(...commentLines(token));
      if (code !== "") code += " ";
    } else if (kind === "space") {
      if (token.includes("\n")) onLineOfPrevious = false;
      if (code !== "") code += " ";
      else if (/\n.*\n/s.test(token) && doc.length > 0) detached.push(...doc.splice(0), "");
    } else {
      if (code === "") start = index;
      code += token;
      if (token === "[" || token === "]") brackets += token === "[" ? 1 : -1;
      onLineOfPrevious = brackets === 0 && (token === ";" || token === "{" || token === "}");
      if (onLineOfPrevious) finish(index + 1);
    }
  }
  finish(source.text.trimEnd().length);
  return statements;
}

function commentLines(comment: string): string[] {
  const isBlock = comment.startsWith("/*");
  const text = isBlock ? comment.replace(/^\/\*+|\*+\/$/g, "").replace(/^[ \t]*\*/gm, "") : comment.replace(/^\/+/, "");
  const lines = (isBlock ? text.trim() : text).split(/[\n\u0085\u2028\u2029]/);
  return lines.map((line) => line.replace(/^ /, "").trimEnd());
}
