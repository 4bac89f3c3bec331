import type { Token } from "../syntax/lexer.js";
import type { Reporter } from "../syntax/reporter.js";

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
  return true;
}
