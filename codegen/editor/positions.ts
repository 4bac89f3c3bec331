// The compiler's text has `\n` for every line ending, which changes no line or column. Both count in UTF-16 units.
import type { Position, Range } from "vscode-languageserver";
import type { Source, Span } from "../model/finding.js";
import { lineStartsOf, positionAt } from "../model/position.js";

const marked = new WeakSet<Source>();

/** Says that the editor's text starts with a byte order mark, which the compiler's has lost. */
export function noteByteOrderMark(source: Source): void {
  marked.add(source);
}

function shiftOf(source: Source, line: number): number {
  return line === 0 && marked.has(source) ? 1 : 0;
}

export function toPosition(source: Source, offset: number): Position {
  const { line, column } = positionAt(source, offset);
  return { line: line - 1, character: column - 1 + shiftOf(source, line - 1) };
}

export function toRange({ source, start, end }: Span): Range {
  return { start: toPosition(source, start), end: toPosition(source, end) };
}

/** A position beyond its line, or beyond the text, stands for the end of it. */
export function toOffset(source: Source, { line, character }: Position): number {
  const starts = lineStartsOf(source);
  const start = starts[Math.max(0, line)];
  if (start === undefined) return source.text.length;
  const end = (starts[Math.max(0, line) + 1] ?? source.text.length + 1) - 1;
  return Math.min(end, start + Math.max(0, Math.trunc(character) - shiftOf(source, line) || 0));
}

/** The line that holds an offset, without its line end. */
export function lineAround(source: Source, offset: number): Span {
  const { line, column } = positionAt(source, offset);
  return { source, start: offset - column + 1, end: (lineStartsOf(source)[line] ?? source.text.length + 1) - 1 };
}
