import type { Cursor } from "./cursor.js";
import type { AnnotationNode, ValueNode } from "./tree.js";

export function parseAnnotations(cursor: Cursor): AnnotationNode[] {
  const annotations: AnnotationNode[] = [];
  for (let first = cursor.accept("@"); first; first = cursor.accept("@")) {
    const name = cursor.take("word", "the name of an annotation");
    const values = cursor.token.text === "(" ? parseValues(cursor, "(", ")", parseValue) : [];
    annotations.push({ first, last: cursor.previous, name, arguments: values });
  }
  return annotations;
}

function parseValues(cursor: Cursor, open: string, close: string, parse: (cursor: Cursor) => ValueNode): ValueNode[] {
  return cursor.bracketed(open, close, () => {
    const values = cursor.token.text === close ? [] : [parse(cursor)];
    while (cursor.accept(",")) values.push(parse(cursor));
    return values;
  });
}

function parseValue(cursor: Cursor): ValueNode {
  const first = cursor.token;
  if (first.text === "[") {
    const items = parseValues(cursor, "[", "]", parseToken);
    return { kind: "list", first, last: cursor.previous, items };
  }
  if (first.text !== "{") return parseToken(cursor);
  cursor.next();
  return { kind: "object", first, last: cursor.expect("}", "the only object that can be written is `{}`"), items: [] };
}

function parseToken(cursor: Cursor): ValueNode {
  const { kind } = cursor.token;
  if (kind === "symbol" || kind === "end") throw cursor.unexpected("a number or a string");
  const first = cursor.next();
  return { kind, first, last: first, items: [] };
}
