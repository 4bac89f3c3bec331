import { createRequire } from "node:module";
import type * as Regexpp from "@eslint-community/regexpp";
import type { Token } from "../syntax/lexer.js";
import type { Reporter } from "../syntax/reporter.js";
import { findExponentialPart } from "./backtracking.js";

/** The parser takes longer to load than a small schema takes to compile. */
const load = createRequire(import.meta.url);

/** Whether the argument of `@pattern` is a regular expression. */
export function checkPattern(report: Reporter, pattern: Token): boolean {
  const reason = findSyntaxError(pattern.value);
  if (reason !== undefined) {
    report.error("bad-pattern", pattern, `this is not a valid pattern: ${reason}`, { hint: hintFor(pattern.value) });
    return false;
  }
  const part = findExponentialPart(pattern.value);
  if (part !== undefined) {
    report.warning("slow-pattern", pattern, `this pattern can backtrack exponentially, at \`${part}\``, {
      hint: "a short string could stall the process; rewrite it so that a text can match in one way only",
    });
  }
  if (pattern.value.includes("\b")) {
    report.warning("pattern-backspace", pattern, "in a string, `\\b` is a backspace and not a word boundary", {
      hint: "write `\\\\b` for a word boundary, or `\\\\x08` for a backspace",
    });
  }
  // `/a/` may well be meant for a path, but no text has a slash before its start or after its end.
  const inner = /^\/(\^.*|.*[^\\]\$)\/[a-z]*$/s.exec(pattern.value)?.[1];
  if (inner !== undefined) {
    report.warning("pattern-slashes", pattern, "the slashes around this pattern are part of it", {
      hint: `write \`${JSON.stringify(inner)}\`; a pattern takes no flags`,
    });
  }
  return true;
}

function findSyntaxError(source: string): string | undefined {
  try {
    // A newer engine takes flags in groups and repeated group names, and the generated code would not load on Node 20.
    if (/\(\?[-a-z<]/.test(source)) {
      const { RegExpValidator }: typeof Regexpp = load("@eslint-community/regexpp");
      new RegExpValidator({ ecmaVersion: 2024 }).validatePattern(source, 0, source.length, { unicode: true });
    }
    new RegExp(source, "u");
    return undefined;
  } catch (error) {
    return String(error).split(": ").at(-1)?.toLowerCase();
  }
}

function hintFor(source: string): string {
  for (const [found] of source.matchAll(/\\.|\[(?:\\.|[^\]\\])*\]?|\(\?[a-z-]+[:)]/gs)) {
    if (found.startsWith("(")) return "a pattern takes no flags; for either case, write a class such as `[A-Za-z]`";
    if (/^\[.*(?:\\[dsw]-[^\]]|[^[\\^]-\\[dsw])/i.test(found))
      return "put the `-` last in its class, as in `[\\\\w.-]`";
    const escapes = Array.from(found.matchAll(/\\(.)/gs), ([, character = ""]) => character);
    const needless = escapes.find((one) => /[ !"#%&',:;<=>@_`~]/.test(one) || (one === "-" && found === "\\-"));
    if (needless !== undefined) return `with the \`u\` flag, \`${needless}\` takes no backslash here; remove it`;
  }
  return "patterns are ECMAScript regular expressions with the `u` flag";
}
