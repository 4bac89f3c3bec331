import type { Source, Span } from "../model/finding.js";

/** A stretch of a `.proto` file up to a `;`, `{` or `}`, with the comments around it. */
export interface Statement {
  readonly span: Span;
  /** On one line, without comments. */
  readonly code: string;
  /** The lines of the comments that describe it: just above it, inside it, and after it on its line. */
  readonly doc: string[];
  /** The lines of the comments that stand apart above it. */
  readonly detached: string[];
}

const tokens = /\/\/[^\n]*|\/\*[\s\S]*?\*\/|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|\s+|\w+|[\s\S]/g;

/**
 * Splits a file into statements; the last is empty and holds the closing comments. protobufjs keeps no positions, drops
 * some comments and strips the indentation of the rest, so those are taken from here.
 */
export function splitStatements(source: Source): Statement[] {
  const statements: Statement[] = [];
  let [code, start, doc, detached] = ["", 0, [] as string[], [] as string[]];
  let onLineOfPrevious = false;
  const finish = (end: number): void => {
    statements.push({ span: { source, start, end }, code, doc, detached });
    [code, start, doc, detached] = ["", end, [], []];
  };

  for (const { 0: token, index } of source.text.matchAll(tokens)) {
    if (token.startsWith("//") || token.startsWith("/*")) {
      const previous = code === "" && onLineOfPrevious ? statements.at(-1) : undefined;
      (previous?.doc ?? doc).push(...commentLines(token));
      if (code !== "") code += " ";
    } else if (token.trim() === "") {
      if (token.includes("\n")) onLineOfPrevious = false;
      if (code !== "") code += " ";
      else if (/\n.*\n/s.test(token) && doc.length > 0) detached.push(...doc.splice(0), "");
    } else {
      if (code === "") start = index;
      code += token;
      onLineOfPrevious = token === ";" || token === "{" || token === "}";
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

/** The text for protobufjs. Each statement's comment is its index, which comes back on the declaration that it makes. */
export function numberedText(statements: readonly Statement[]): string {
  return statements.map(({ code }, index) => `//${index}\n${code}\n`).join("");
}

export function statementOnLine(statements: readonly Statement[], line: number): Statement | undefined {
  return statements[Math.min(Math.floor((line - 1) / 2), statements.length - 1)];
}
