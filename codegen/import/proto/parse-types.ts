// Protobuf reserves no word, so what follows a keyword decides whether it is one.
import type { Span } from "../../model/finding.js";
import type { Cursor } from "./cursor.js";
import { InvalidProto } from "./invalid.js";
import { textOf } from "./literals.js";
import { maxFieldNumber, type Reserved } from "./model.js";
import { parseCompactOptions, parseOptionStatement, parseString } from "./parse-options.js";
import type { EnumNode, FieldNode, FileNode, MessageNode, NamedNode, TypeHead } from "./tree.js";

/** Where a statement stands. */
interface Scope {
  readonly cursor: Cursor;
  readonly file: FileNode;
  readonly parent: MessageNode | undefined;
  readonly depth: number;
}

/** Far beyond protobuf's own limit, and well within the stack's. */
const maxDepth = 100;
const [minInt32, maxInt32] = [-(2 ** 31), 2 ** 31 - 1];

/** Reads a message, an enum or an `extend`, if one starts here. */
export function parseNested(scope: Scope, span: Span): boolean {
  const { cursor, file, parent } = scope;
  if (cursor.peek().text === "extend" && !startsField(cursor)) {
    cursor.next();
    const extendee = cursor.dottedName("the name of a message");
    cursor.block((span) => file.extensions.push({ name: parseField(scope, span).name, span, extendee, parent }));
    return true;
  }
  const keyword = cursor.peek(["export", "local"].includes(cursor.peek().text) ? 1 : 0).text;
  if ((keyword !== "message" && keyword !== "enum") || startsField(cursor)) return false;
  const visibility = cursor.accept("export", "local");
  cursor.next();
  const head = { name: cursor.word("a name"), span, options: new Map(), parent, visibility };
  if (keyword === "message") parseMessageBody(scope, head);
  else parseEnumBody(scope, head);
  return true;
}

/** Whether a type's name, a field's name and `=` come next. */
function startsField(cursor: Cursor): boolean {
  let last = 0;
  while (cursor.peek(last + 1).text === "." && cursor.peek(last + 2).kind === "word") last += 2;
  return cursor.peek(last + 1).kind === "word" && cursor.peek(last + 2).text === "=";
}

/** `option a = 1` is an option, even where there is a message called `option`. */
function acceptOption(cursor: Cursor, { options }: NamedNode): boolean {
  if (cursor.peek(1).text === "." || !cursor.accept("option")) return false;
  parseOptionStatement(cursor, options);
  return true;
}

function parseMessageBody(outer: Scope, head: TypeHead): void {
  const { cursor, file, depth } = outer;
  if (depth >= maxDepth) throw new InvalidProto(head.span, `messages nest more than ${maxDepth} deep`);
  const message: MessageNode = { kind: "message", ...head, fields: [], reserved: [] };
  const scope = { cursor, file, parent: message, depth: depth + 1 };
  file.declarations.push(message);
  cursor.block((span) => {
    if (acceptOption(cursor, message) || parseNested(scope, span)) return;
    const keyword = startsField(cursor) ? undefined : cursor.accept("oneof", "reserved", "extensions");
    if (keyword === undefined) {
      message.fields.push(parseField(scope, span));
    } else if (keyword === "oneof") {
      const oneof = { name: cursor.word("a name"), span, options: new Map() };
      cursor.block((span) => acceptOption(cursor, oneof) || message.fields.push(parseField(scope, span, oneof)));
    } else {
      const entries = parseRanges(cursor, 1, maxFieldNumber);
      if (keyword === "reserved") message.reserved.push(...entries);
    }
  });
}

function parseField(scope: Scope, span: Span, oneof?: NamedNode): FieldNode {
  const { cursor, file, parent } = scope;
  const isOnlyType = cursor.peek(1).kind === "word" && cursor.peek(2).text === "=";
  const label = isOnlyType ? undefined : cursor.accept("optional", "required", "repeated");
  let type = cursor.dottedName("a field");
  let mapKey: string | undefined;
  if (type === "map" && cursor.accept("<")) {
    mapKey = cursor.dottedName("the type of the keys");
    cursor.expect(",");
    type = cursor.dottedName("the type of the values");
    cursor.expect(">");
  }
  const name = cursor.word("the field's name");
  cursor.expect("=");
  const number = cursor.integer(1, maxInt32);
  const field = { name, span, options: parseCompactOptions(cursor), label, type, mapKey, number, oneof };
  const isGroup = type === "group" && mapKey === undefined && cursor.peek().text === "{";
  if (!isGroup) {
    cursor.expect(";");
    return { ...field, isGroup };
  }
  if (file.edition !== "proto2") throw new InvalidProto(span, "only proto2 has groups");
  parseMessageBody(scope, { name, span, options: new Map(), parent, visibility: undefined });
  return { ...field, name: name.toLowerCase(), type: name, isGroup };
}

function parseEnumBody({ cursor, file }: Scope, head: TypeHead): void {
  const type: EnumNode = { kind: "enum", ...head, values: [], reserved: [] };
  file.declarations.push(type);
  cursor.block((span) => {
    const isValue = cursor.peek(1).text === "=";
    if (!isValue && acceptOption(cursor, type)) return;
    if (!isValue && cursor.accept("reserved")) {
      type.reserved.push(...parseRanges(cursor, minInt32, maxInt32));
      return;
    }
    const name = cursor.word("an enum value");
    cursor.expect("=");
    const number = cursor.integer(minInt32, maxInt32);
    type.values.push({ name, span, number, options: parseCompactOptions(cursor) });
    cursor.expect(";");
  });
}

/** Reads what follows `reserved` or `extensions`. */
function parseRanges(cursor: Cursor, least: number, max: number): Reserved[] {
  const entries: Reserved[] = [];
  do {
    const first = cursor.peek();
    if (first.kind === "word" || first.kind === "string") {
      entries.push(first.kind === "word" ? cursor.next().text : textOf(parseString(cursor)));
      continue;
    }
    const from = cursor.integer(least, maxInt32);
    let to = from;
    if (cursor.accept("to")) to = cursor.accept("max") ? Math.max(from, max) : cursor.integer(least, maxInt32);
    if (to < from) throw new InvalidProto(cursor.spanFrom(first), "this range runs backwards");
    // Only a message set has numbers beyond `max`, and those are never its own fields.
    if (from <= max) entries.push([from, Math.min(to, max)]);
  } while (cursor.accept(","));
  parseCompactOptions(cursor);
  cursor.expect(";");
  return entries;
}
