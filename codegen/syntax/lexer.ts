import type { Range, Reporter } from "./reporter.js";

export interface Comment extends Range {
  readonly text: string;
  /** Line ends between this and the token or comment before it. */
  readonly newlines: number;
}

export interface Token extends Range {
  readonly kind: "word" | "number" | "string" | "symbol" | "end";
  /** As written. */
  readonly text: string;
  /** For a string, what it stands for. Otherwise the text. */
  readonly value: string;
  /** The place in the file's list of tokens. */
  readonly index: number;
  /** The comments between the previous token and this one. */
  readonly comments: readonly Comment[];
  /** Line ends between this and the token or comment before it. */
  readonly newlines: number;
  readonly startsLine: boolean;
  /** How deep the token's line is indented. */
  readonly indent: number;
  /** The lexer has reported this token, so nothing more need be said of it. */
  readonly faulty: boolean;
}

const space = /\s+/y;
const comment = /\/\/[^\n]*|\/\*[\s\S]*?(?:\*\/|$)/y;
const word = /[\p{L}_][\p{L}\p{M}\p{N}_$]*/uy;
const number = /[-+]?\d(?:[eE][-+]\d|\w|\.\d)*/y;
const symbol = /\.\.|[\s\S]/uy;
const tabWidth = 4;

/** Every mark that people open a string with, and the marks that may then close it. */
const closingQuotes = new Map([
  ['"', '"'],
  ["'", "'"],
  ["`", "`"],
  ...[..."“”„«»"].map((quote) => [quote, '“”«»"'] as const),
  ...[..."‘’‚"].map((quote) => [quote, "‘’'"] as const),
]);

/** Splits a file into tokens, the last of which is always `end`. */
export function tokenize(report: Reporter): Token[] {
  const { text } = report.source;
  const tokens: Token[] = [];
  let comments: Comment[] = [];
  let [offset, newlines, indent, startsLine] = [0, 0, 0, true];
  for (;;) {
    const gap = matchAt(space, text, offset) ?? "";
    const lineStart = gap.lastIndexOf("\n") + 1;
    newlines = lineStart < 2 ? lineStart : gap.split("\n").length - 1;
    if (newlines > 0 || offset === 0) {
      indent = gap.slice(lineStart).replaceAll("\t", " ".repeat(tabWidth)).length;
      startsLine = true;
    }
    const start = offset + gap.length;
    const remark = matchAt(comment, text, start);
    if (remark !== undefined) {
      offset = start + remark.length;
      comments.push({ text: remark, start, end: offset, newlines });
      if (remark.startsWith("/*") && !remark.endsWith("*/", remark.length < 4 ? 0 : undefined)) {
        report.error("syntax", { start, end: start + 2 }, "this comment is never closed", { hint: "end it with `*/`" });
      }
      continue;
    }
    const reported = report.findings.length;
    const { kind, written, value = written } = readToken(report, start);
    const faulty = report.findings.length > reported;
    const [index, end] = [tokens.length, start + written.length];
    tokens.push({ kind, text: written, value, start, end, index, comments, newlines, startsLine, indent, faulty });
    if (kind === "end") return tokens;
    [offset, comments, startsLine] = [end, [], false];
  }
}

interface Lexeme {
  readonly kind: Token["kind"];
  readonly written: string;
  readonly value?: string;
}

function matchAt(pattern: RegExp, text: string, offset: number): string | undefined {
  pattern.lastIndex = offset;
  return pattern.test(text) ? text.slice(offset, pattern.lastIndex) : undefined;
}

function readToken(report: Reporter, start: number): Lexeme {
  const { text } = report.source;
  const refuse = (written: string, message: string, hint: string): void =>
    report.error("syntax", { start, end: start + written.length }, message, { hint });

  const name = matchAt(word, text, start);
  if (name !== undefined) {
    if (/\W/.test(name)) {
      const hint = 'names use ASCII letters, digits and `_`; a field takes any other JSON name with `@json("…")`';
      refuse(name, `\`${name}\` is not a valid name`, hint);
    }
    return { kind: "word", written: name };
  }
  const digits = matchAt(number, text, start);
  if (digits !== undefined) {
    if (!/^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?$/.test(digits)) {
      const meant = Number(digits.replaceAll("_", ""));
      const hint = Number.isSafeInteger(meant) ? `write \`${meant}\`` : "numbers are written as in JSON";
      refuse(digits, `\`${digits}\` is not a valid number`, hint);
    }
    return { kind: "number", written: digits };
  }
  const mark = matchAt(symbol, text, start);
  if (mark === undefined) return { kind: "end", written: "" };
  const closers = closingQuotes.get(mark);
  if (closers !== undefined) return readString(report, start, closers);
  if (/[^!-~]/.test(mark)) {
    const code = (mark.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0");
    const plain = mark.normalize("NFKC").replace(/[\p{Pd}−]/u, "-");
    refuse(mark, `unexpected character U+${code}`, /^[!-~]+$/.test(plain) ? `write \`${plain}\`` : "remove it");
  }
  return { kind: "symbol", written: mark };
}

function readString(report: Reporter, start: number, closers: string): Lexeme {
  const { text } = report.source;
  let end = start + 1;
  while (end < text.length && text[end] !== "\n" && !closers.includes(text.charAt(end))) {
    end += text[end] === "\\" && end + 1 < text.length && text[end + 1] !== "\n" ? 2 : 1;
  }
  const closed = end < text.length && text[end] !== "\n";
  const inner = text.slice(start + 1, end);
  const written = text.slice(start, closed ? end + 1 : end);
  const range = { start, end: start + written.length };
  if (!closed) {
    const hint = /[“”]/.test(inner) ? 'end it with a straight `"`, not a curly one' : 'end it with `"` on this line';
    report.error("syntax", range, "this string is never closed", { hint });
  } else if (text[start] !== '"') {
    const hint = `write \`"${inner.replaceAll('"', '\\"')}"\``;
    report.error("syntax", range, "strings take straight double quotes", { hint });
  } else {
    return { kind: "string", written, value: unescapeString(report, range, written) ?? inner };
  }
  return { kind: "string", written, value: inner };
}

function unescapeString(report: Reporter, range: Range, written: string): string | undefined {
  for (const { 0: found, 1: valid, index } of written.matchAll(/(\\["\\/bfnrt]|\\u[\da-fA-F]{4})|\\.|[^ -\uFFFF]/gs)) {
    if (valid !== undefined) continue;
    const at = { start: range.start + index, end: range.start + index + found.length };
    const message = found.startsWith("\\") ? `unknown escape \`${found}\`` : "a control character must be escaped";
    report.error("syntax", at, message, {
      hint: `strings use JSON's escapes: write \`${JSON.stringify(found).slice(1, -1)}\``,
    });
    return undefined;
  }
  const value: string = JSON.parse(written);
  if (!/\p{Surrogate}/u.test(value)) return value;
  report.error("syntax", range, "this string holds half of a surrogate pair, which UTF-8 cannot carry");
  return undefined;
}
