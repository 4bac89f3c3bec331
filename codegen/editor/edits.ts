import type { CompiledFile } from "../compile.js";
import { format } from "../format/format.js";
import type { Span } from "../model/finding.js";
import type { Range } from "../syntax/reporter.js";
import type { Statement } from "../syntax/tree.js";
import { indexAfter, spanIn } from "./nodes.js";
import { lineAround } from "./positions.js";

/** Replaces a stretch of a source. Its lines end in `\n`. */
export interface Edit {
  readonly span: Span;
  readonly text: string;
}

export function replace(file: CompiledFile, range: Range, text: string): Edit {
  return { span: spanIn(file, range), text };
}

export function insert(file: CompiledFile, offset: number, text: string): Edit {
  return replace(file, { start: offset, end: offset }, text);
}

/** The edits must not overlap. */
export function applyEdits(text: string, edits: readonly Edit[]): string {
  let [result, done] = ["", 0];
  for (const edit of edits.toSorted((one, other) => one.span.start - other.span.start)) {
    result += text.slice(done, edit.span.start) + edit.text;
    done = edit.span.end;
  }
  return result + text.slice(done);
}

/** Removes a statement with its separator, and its line if nothing else is on it. */
export function removeStatement(file: CompiledFile, { first, last }: Statement): Edit {
  const { text } = file.source;
  const next = file.tree?.tokens[last.index + 1];
  const end = next && !next.startsLine && (next.text === ";" || next.text === ",") ? next.end : last.end;
  const lines = { start: lineAround(file.source, first.start).start, end: lineAround(file.source, end).end };
  const isAlone = (text.slice(lines.start, first.start) + text.slice(end, lines.end)).trim() === "";
  const whole = { start: lines.start, end: Math.min(text.length, lines.end + 1) };
  return replace(file, isAlone ? whole : { start: first.start, end }, "");
}

/** Removes an annotation, and the space before it. */
export function removeAnnotation(file: CompiledFile, { first, last }: Statement): Edit {
  const tokens = file.tree?.tokens ?? [];
  const previous = first.comments.length === 0 ? tokens[indexAfter(tokens, first.start) - 1] : undefined;
  return replace(file, { start: previous?.end ?? first.start, end: last.end }, "");
}

/** What `fmt` would change, as one edit of whole lines. A file with errors is left as it is. */
export function formatting(file: CompiledFile): Edit[] {
  const { text } = file.source;
  const formatted = file.tree && format(text).text;
  if (formatted === undefined || formatted === text) return [];
  const [before, after] = [text.split(/(?<=\n)/), formatted.split(/(?<=\n)/)];
  const most = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < most && before[head] === after[head]) head++;
  while (head + tail < most && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const lengthOf = (lines: number): number => before.slice(0, lines).join("").length;
  const range = { start: lengthOf(head), end: lengthOf(before.length - tail) };
  return [replace(file, range, after.slice(head, after.length - tail).join(""))];
}
