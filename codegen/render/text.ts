/** What could end a line, close an inline script, or reorder code on screen. */
const unsafeInLiteral = /[\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069\ufeff]|<(?=\/|!--)/g;
const lineEnd = /\r\n|[\n\r\v\f\u0085\u2028\u2029]/;

function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** Text as a string literal of JavaScript and of JSON. */
export function literal(text: string): string {
  return JSON.stringify(text).replace(unsafeInLiteral, unicodeEscape);
}

/** A value that a schema can write, as an expression: a scalar of JSON, a list of those, or `{}`. */
export function constant(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(constant).join(", ")}]`;
  return typeof value === "string" ? literal(value) : JSON.stringify(value);
}

/** A name as the key of an object or of its type. */
export function propertyKey(name: string): string {
  // Written any other way, this key would set the object's prototype.
  if (name === "__proto__") return `[${literal(name)}]`;
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : literal(name);
}

/** The output of `JSON.stringify` as a string literal. In single quotes, it needs far fewer backslashes. */
export function jsonLiteral(json: string): string {
  return `'${json.replace(/[\\']/g, "\\$&").replace(unsafeInLiteral, unicodeEscape)}'`;
}

/** Text as lines that are safe inside a block comment, or each after a `//`. */
export function commentLines(text: string): string[] {
  return text.split(lineEnd).map((line) =>
    line
      .replaceAll("*/", "*\\/")
      .replace(/(?!\t)[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, unicodeEscape)
      .trimEnd(),
  );
}

/** Text on one line, safe inside a comment of either kind. */
export function comment(text: string): string {
  return commentLines(text).join(" ");
}

/** A JSDoc comment with its line end, or nothing for no text. */
export function jsdoc(text: string | undefined, indent = ""): string {
  if (text === undefined || text.trim() === "") return "";
  // The compiler obeys these even in a doc comment: one hides errors, and the other strips the declaration.
  const lines = commentLines(text.replace(/@(?=ts-|internal)/g, "@\u200b"));
  if (lines.length === 1) return `${indent}/** ${lines[0]} */\n`;
  return `${indent}/**\n${lines.map((line) => `${`${indent} * ${line}`.trimEnd()}\n`).join("")}${indent} */\n`;
}
