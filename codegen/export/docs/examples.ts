import type { JsonValue } from "../../../runtime/codec/codec.js";
import { typesOf } from "../../model/declarations.js";
import type { Constraints, Field, MessageDeclaration, Schema, Type, UnionDeclaration } from "../../model/model.js";
import { fieldsIn, type MergedConstraints, nonNull, type Resolved, resolveType, unchecked } from "../../model/types.js";
import { scalarExample } from "./scalar-example.js";

/** Lengths of JSON text: what a reader takes in, and the most that is shown at all. */
const READABLE = 900;
const LARGEST = 20_000;
/** How many levels of messages show their optional fields, and how many there may be in all. */
const FULL_LEVELS = 3;
const DEEPEST = 24;

/** Makes valid JSON values. It gives undefined for a type whose values are all huge, or whose patterns defeat it. */
export class Examples {
  /** At index 0, each message with what it requires. Each index above shows everything for one more level. */
  readonly #levels = Array.from(
    { length: FULL_LEVELS + 1 },
    () => new Map<MessageDeclaration, JsonValue | undefined>(),
  );

  constructor(schema: Schema) {
    // Working up from the leaves finds the way out of a recursive oneof without a search.
    let waiting = schema.files.flatMap(typesOf).filter((declaration) => declaration.kind === "message");
    for (let round = 0; round < DEEPEST; round++) {
      const found = waiting.map((message) => [message, this.#build(message, 0)] as const);
      for (const [message, value] of found) this.#levels[0]?.set(message, value);
      const rest = found.filter(([, value]) => value === undefined).map(([message]) => message);
      if (rest.length === waiting.length) break;
      waiting = rest;
    }
  }

  of(type: Type): JsonValue | undefined {
    for (let level = FULL_LEVELS; level > 0; level--) {
      const value = this.#value(type, {}, "", level);
      if (value !== undefined && lengthOf(value) <= (level === 1 ? READABLE * 3 : READABLE)) return value;
    }
    return this.#value(type, {}, "", 0);
  }

  #value(written: Type, own: Constraints, name: string, level: number, index = 0): JsonValue | undefined {
    const hint = written.kind === "named" && name === "" ? written.declaration.name : name;
    return this.#resolved(resolveType(written, own), hint, level, index);
  }

  #resolved({ type, constraints }: Resolved, hint: string, level: number, index: number): JsonValue | undefined {
    switch (type.kind) {
      case "error":
        return unchecked(type);
      case "nullable":
        return this.#resolved(type.value, hint, level, index) ?? null;
      case "union":
        return this.#union(type.declaration, level);
      case "scalar":
        return scalarExample(type.name, constraints, hint, index);
      case "enum": {
        const { members, jsonNumber } = type.declaration;
        const usual = members.find(
          (member) => member.number !== 0 && !member.fallback && member.deprecated === undefined,
        );
        return (usual ?? members[0])?.[jsonNumber ? "number" : "name"];
      }
      case "message": {
        const known = this.#levels[level];
        if (level > 0 && !known?.has(type.declaration))
          known?.set(type.declaration, this.#build(type.declaration, level));
        return known?.get(type.declaration);
      }
      case "list": {
        const count = countOf(constraints, level);
        if (count === 0) return [];
        const item = this.#value(type.item, {}, hint, level);
        if (item === undefined) return constraints.min ? undefined : [];
        return lengthOf(item) * count > LARGEST ? undefined : Array.from({ length: count }, () => item);
      }
      case "map":
        return this.#map(type.key, type.value, constraints, level);
    }
  }

  #union({ tag, members }: UnionDeclaration, level: number): JsonValue | undefined {
    for (const { name, type } of members) {
      const fields = this.#value(type, {}, name, level);
      if (fields !== undefined) return { [tag]: name, ...(fields as object) };
    }
    return undefined;
  }

  #map(key: Type, type: Type, constraints: MergedConstraints, level: number): JsonValue | undefined {
    const count = countOf(constraints, level);
    const value = count === 0 ? undefined : this.#value(type, {}, "value", level);
    const entries = new Map<string, JsonValue>();
    if (value !== undefined && lengthOf(value) * count <= LARGEST) {
      for (let index = 0; entries.size < count && index < count * 4; index++) {
        const name = this.#value(key, {}, "key", 0, index);
        if (name !== undefined) entries.set(String(name), value);
      }
    }
    return entries.size < Number(constraints.min ?? 0) ? undefined : Object.fromEntries(entries);
  }

  #build(message: MessageDeclaration, level: number): JsonValue | undefined {
    const entries: [string, JsonValue][] = [];
    for (const member of message.members) {
      if (member.optional && (level === 0 || member.deprecated !== undefined)) continue;
      const entry = this.#firstPossible(fieldsIn(member), level);
      if (entry !== undefined) entries.push(entry);
      else if (!member.optional) return undefined;
    }
    const value = Object.fromEntries(entries);
    return lengthOf(value) > LARGEST ? undefined : value;
  }

  #firstPossible(fields: readonly Field[], level: number): [string, JsonValue] | undefined {
    for (const { type, constraints, name, jsonName } of fields) {
      const value = this.#value(type, constraints, name, holdsMessage(type) ? Math.max(0, level - 1) : level);
      if (value !== undefined) return [jsonName, value];
    }
    return undefined;
  }
}

function holdsMessage(written: Type): boolean {
  const { type } = nonNull(resolveType(written));
  if (type.kind === "list") return holdsMessage(type.item);
  return type.kind === "map" ? holdsMessage(type.value) : type.kind === "message" || type.kind === "union";
}

function countOf({ min = 0, max = 1 }: MergedConstraints, level: number): number {
  return Math.max(Number(min), level > 0 && max > 0 ? 1 : 0);
}

function lengthOf(value: JsonValue): number {
  return JSON.stringify(value).length;
}
