import { parseAnnotations } from "./annotations.js";
import { type Cursor, Mistake } from "./cursor.js";
import { takeDoc } from "./docs.js";
import type { Token } from "./lexer.js";
import { parseBody } from "./statements.js";
import type { EnumMemberNode, FieldNode, MethodNode, OneofNode, PayloadNode, ReservedNode } from "./tree.js";
import { parseType } from "./types.js";

function parseNumber(cursor: Cursor): Token | undefined {
  return cursor.accept("=") && cursor.take("number", "a number");
}

function parseName(cursor: Cursor, wanted: string, mayBeQuoted: boolean): Token {
  const { token } = cursor;
  if (token.kind !== "word" && !(mayBeQuoted && token.kind === "string"))
    throw new Mistake(token, `expected ${wanted}, found \`${token.text}\``);
  return cursor.next();
}

function startsWithKeyword(cursor: Cursor, keyword: string, ...followers: Token["kind"][]): boolean {
  return cursor.token.text === keyword && followers.includes(cursor.peek(1).kind);
}

function parseReserved(cursor: Cursor): ReservedNode {
  const first = cursor.next();
  const ranges: { from: Token; to: Token }[] = [];
  const names: Token[] = [];
  do {
    const from = cursor.next();
    if (from.kind === "string") names.push(from);
    else ranges.push({ from, to: cursor.accept("..") ? cursor.take("number", "a number") : from });
  } while (continuesReserved(cursor) && cursor.accept(","));
  return { kind: "reserved", first, last: cursor.previous, ranges, names };
}

/** A comma may also end the line, as in `reserved 1, "in-progress" = 2`. */
function continuesReserved(cursor: Cursor): boolean {
  const { kind } = cursor.peek(1);
  return kind === "number" || (kind === "string" && !["=", ":", "@"].includes(cursor.peek(2).text));
}

export function parseUnionMember(cursor: Cursor): FieldNode | ReservedNode {
  if (startsWithKeyword(cursor, "reserved", "number", "string")) return parseReserved(cursor);
  return parseField(cursor, "member");
}

export function parseEnumMember(cursor: Cursor): EnumMemberNode | ReservedNode {
  if (startsWithKeyword(cursor, "reserved", "number", "string")) return parseReserved(cursor);
  const doc = takeDoc(cursor);
  const name = parseName(cursor, "an enum member", true);
  const number = parseNumber(cursor);
  const annotations = parseAnnotations(cursor);
  return { kind: "member", first: name, last: cursor.previous, name, doc, number, annotations };
}

export function parseMessageMember(cursor: Cursor): FieldNode | OneofNode | ReservedNode {
  if (startsWithKeyword(cursor, "reserved", "number", "string")) return parseReserved(cursor);
  if (startsWithKeyword(cursor, "reserved", "word")) {
    throw new Mistake(cursor.peek(1), "a reserved name takes quotes", `write \`"${cursor.peek(1).text}"\``);
  }
  if (!startsWithKeyword(cursor, "oneof", "word")) return parseField(cursor);
  const doc = takeDoc(cursor);
  const [first, name] = [cursor.next(), cursor.next()];
  const optional = cursor.accept("?");
  const annotations = parseAnnotations(cursor);
  const body = parseBody(cursor, first, "message", parseOneofMember);
  return { kind: "oneof", first, last: body.close, name, doc, optional, annotations, body };
}

function parseOneofMember(cursor: Cursor): FieldNode {
  if (startsWithKeyword(cursor, "reserved", "number", "string") || startsWithKeyword(cursor, "oneof", "word")) {
    throw new Mistake(cursor.token, "a oneof holds only fields", "move this out into the message");
  }
  return parseField(cursor);
}

function parseField(cursor: Cursor, noun: "field" | "member" = "field"): FieldNode {
  const doc = takeDoc(cursor);
  const name = parseName(cursor, `a ${noun}`, noun === "member");
  const optional = cursor.accept("?");
  cursor.expect(":", `a ${noun} is written \`name: Type = 1\``);
  const type = parseType(cursor);
  const number = parseNumber(cursor);
  const annotations = parseAnnotations(cursor);
  return { kind: "field", first: name, last: cursor.previous, name, doc, optional, type, number, annotations };
}

export function parseMethod(cursor: Cursor): MethodNode {
  const doc = takeDoc(cursor);
  const first = cursor.token;
  const kind = first.text;
  if (kind !== "rpc" && kind !== "notify")
    throw new Mistake(first, `expected \`rpc\` or \`notify\`, found \`${kind}\``);
  cursor.next();
  const name = cursor.take("word", "the method's name");
  const request = cursor.bracketed("(", ")", () => (cursor.token.text === ")" ? undefined : parsePayload(cursor)));
  const response = cursor.accept(":") && parsePayload(cursor);
  const clauses = parseClauses(cursor);
  return { kind, first, last: cursor.previous, name, doc, request, response, ...clauses };
}

function parsePayload(cursor: Cursor): PayloadNode {
  return { stream: cursor.accept("stream"), type: parseType(cursor) };
}

/** The `throws` list and the annotations of a service or method, in either order. */
export function parseClauses(cursor: Cursor): Pick<MethodNode, "throws" | "annotations"> {
  const before = parseAnnotations(cursor);
  const throws: Token[] = [];
  if (cursor.token.text === "throws") {
    do {
      cursor.next();
      throws.push(cursor.take("word", "the name of a status"));
    } while (continuesThrows(cursor));
  }
  return { throws, annotations: [...before, ...parseAnnotations(cursor)] };
}

/** A comma may also end the method, as in `rpc a() throws A, rpc b()`. */
function continuesThrows(cursor: Cursor): boolean {
  const startsMethod = ["rpc", "notify"].includes(cursor.peek(1).text) && cursor.peek(3).text === "(";
  return cursor.token.text === "," && cursor.peek(1).kind === "word" && !startsMethod;
}
