import { type Cursor, Mistake } from "./cursor.js";
import type { TypeNode } from "./tree.js";

/** How deep lists and maps may lie inside each other. It lets every later stage recurse over a type. */
export const maxTypeDepth = 32;

interface Nested {
  readonly type: TypeNode;
  readonly depth: number;
}

export function parseType(cursor: Cursor): TypeNode {
  return parseNullable(cursor, 0).type;
}

function parseNullable(cursor: Cursor, outer: number): Nested {
  const { type, depth } = parseList(cursor, outer);
  const bar = cursor.accept("|");
  if (bar === undefined) return { type, depth };
  if (cursor.token.text !== "null") {
    throw new Mistake(
      bar,
      "only `null` can follow `|`",
      "for a choice, declare a `union` of messages or an `enum` of names",
    );
  }
  const last = cursor.next();
  const bracket = cursor.accept("[");
  if (bracket) {
    throw new Mistake(
      bracket,
      "`null` takes no `[]`",
      "write `(T | null)[]` for the items, or `T[] | null` for the list",
    );
  }
  return { type: { kind: "nullable", first: type.first, last, type }, depth };
}

function parseList(cursor: Cursor, outer: number): Nested {
  const first = cursor.token;
  const checkDepth = (depth: number): void => {
    if (outer + depth <= maxTypeDepth) return;
    throw new Mistake(
      first,
      `lists and maps nest more than ${maxTypeDepth} deep here`,
      "put the inner part in a message",
    );
  };
  if (first.text === "(" || first.text === "map") checkDepth(1);
  let { type, depth } = first.text === "(" && cursor.continues ? parseGroup(cursor, outer) : parseNamed(cursor, outer);
  while (cursor.accept("[")) {
    checkDepth(++depth);
    type = { kind: "list", first, last: cursor.expect("]", "bound a list's size with `@min` and `@max`"), item: type };
  }
  return { type, depth };
}

function parseGroup(cursor: Cursor, outer: number): Nested {
  const first = cursor.token;
  const { type, depth } = cursor.bracketed("(", ")", () => parseNullable(cursor, outer + 1));
  if (type.kind === "nullable") return { type: { ...type, first, last: cursor.previous }, depth };
  throw new Mistake(first, "expected a type, found `(`", "parentheses are only for `(T | null)[]`");
}

function parseNamed(cursor: Cursor, outer: number): Nested {
  const first = cursor.take("word", "a type");
  if (first.text !== "map") return { type: { kind: "name", first, last: first }, depth: 0 };
  const [key, value] = cursor.bracketed("<", ">", () => {
    const keyType = parseNullable(cursor, outer + 1);
    cursor.expect(",", "a map is written `map<string, Value>`");
    return [keyType, parseNullable(cursor, outer + 1)] as const;
  });
  return {
    type: { kind: "map", first, last: cursor.previous, key: key.type, value: value.type },
    depth: Math.max(key.depth, value.depth) + 1,
  };
}
