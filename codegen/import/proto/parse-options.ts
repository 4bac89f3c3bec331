import type { Cursor } from "./cursor.js";
import { InvalidProto } from "./invalid.js";
import type { Constant, Options } from "./tree.js";

const closers = new Map([
  ["{", "}"],
  ["<", ">"],
  ["[", "]"],
]);

/** Reads what follows the word `option`. */
export function parseOptionStatement(cursor: Cursor, options: Options): void {
  parseOption(cursor, options);
  cursor.expect(";");
}

/** Reads `[a = 1, b = 2]`, if it is there. */
export function parseCompactOptions(cursor: Cursor): Options {
  const options: Options = new Map();
  if (!cursor.accept("[")) return options;
  do parseOption(cursor, options);
  while (cursor.accept(","));
  cursor.expect("]");
  return options;
}

function parseOption(cursor: Cursor, options: Options): void {
  const parts: string[] = [];
  do {
    if (cursor.accept("(")) {
      parts.push(`(${cursor.dottedName("the name of an option")})`);
      cursor.expect(")");
    } else {
      parts.push(cursor.word("the name of an option"));
    }
  } while (cursor.accept("."));
  const name = parts.join(".");
  cursor.expect("=");
  const first = cursor.peek();
  if (closers.has(first.text)) {
    parseMessageLiteral(cursor, name, options);
    options.set(name, { kind: "message", span: cursor.spanFrom(first) });
    return;
  }
  const value = parseConstant(cursor);
  // Of any other option we read nothing, or it may be a list, which is set once for each item.
  if (options.has(name) && /^(?:default|json_name|features\.\w+)$/.test(name)) {
    throw new InvalidProto(value.span, `\`${name}\` is set twice`);
  }
  options.set(name, value);
}

/** Passes over a value in protobuf's text format, and keeps its own plain fields, as if set by `name.field = …`. */
function parseMessageLiteral(cursor: Cursor, name: string, options: Options): void {
  const awaited: string[] = [];
  do {
    const { kind, text } = cursor.peek();
    const closer = closers.get(text);
    if (closer !== undefined) {
      awaited.push(closer);
    } else if (text === awaited.at(-1)) {
      awaited.pop();
    } else if (kind === "end" || kind === "unclosed" || "}>]=".includes(text)) {
      throw cursor.unexpected(`\`${awaited.at(-1)}\``);
    }
    cursor.next();
    if (kind === "word" && awaited.length === 1 && cursor.accept(":") && !closers.has(cursor.peek().text)) {
      options.set(`${name}.${text}`, parseConstant(cursor));
    }
  } while (awaited.length > 0);
}

function parseConstant(cursor: Cursor): Constant {
  const first = cursor.peek();
  if (first.kind === "string") return parseString(cursor);
  const sign = cursor.accept("-", "+") === "-" ? "-" : "";
  const kind = cursor.peek().kind === "number" ? "number" : "word";
  const text = sign + (kind === "number" ? cursor.next().text : cursor.dottedName("a value"));
  return { kind, text, span: cursor.spanFrom(first) };
}

/** Literals that stand side by side are one string. */
export function parseString(cursor: Cursor): Constant {
  const first = cursor.peek();
  if (first.kind !== "string") throw cursor.unexpected("a string");
  const pieces: string[] = [];
  while (cursor.peek().kind === "string") pieces.push(cursor.next().text.slice(1, -1));
  return { kind: "string", pieces, span: cursor.spanFrom(first) };
}
