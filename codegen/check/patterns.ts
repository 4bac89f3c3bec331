import type { Token } from "../syntax/lexer.js";
import type { Reporter } from "../syntax/reporter.js";
import { findExponentialPart } from "./backtracking.js";

/** Whether the argument of `@pattern` is a regular expression. */
export function checkPattern(report: Reporter, pattern: Token): boolean {
  try {
    new RegExp(pattern.value, "u");
  } catch (error) {
    const reason = String(error).split(": ").at(-1)?.toLowerCase();
    report.error("bad-pattern", pattern, `this is not a valid pattern: ${reason}`, {
      hint: "patterns are ECMAScript regular expressions with the `u` flag",
    });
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
  return true;
}
