import { type Budget, fail } from "../../../codec/check.js";
import type { GobReader } from "./numbers.js";
import type { PeerTypes } from "./peer-types.js";
import type { Field, GobType, StructType } from "./types.js";

/** Gives the index of a struct's next field that was sent, or -1 at its end. It begins from -1. */
export function nextField(reader: GobReader, { fields }: StructType, last: number): number {
  const delta = reader.uint();
  if (delta === 0) return -1;
  return delta < fields.length - last ? last + (delta as number) : fail("has a field that its type does not");
}

/** A whole value that is no struct is sent as the one field of one. */
export function enterValue(reader: GobReader, type: GobType): void {
  if (type.kind !== "struct" && reader.uint() !== 0) fail("does not begin as gob's values do");
}

/**
 * Passes over a value. An interface may define types in its middle, each of which ends a message. So this yields before
 * each definition, and its driver must move the reader to where the value goes on.
 */
export function* skip(
  reader: GobReader,
  type: GobType,
  types: PeerTypes,
  budget: Budget,
  depth: number,
): Generator<number, void> {
  switch (type.kind) {
    case "undefined":
      return fail("is of a type that was never defined");
    case "slice":
    case "map":
      budget.charge(depth, 1);
      // The items need not all be in this message, so their count is not held to its length.
      for (let left = Number(reader.uint()); left > 0; left--) {
        if (type.kind === "map" && !skipFlat(reader, type.key)) yield* skip(reader, type.key, types, budget, depth + 1);
        if (!skipFlat(reader, type.item)) yield* skip(reader, type.item, types, budget, depth + 1);
      }
      return;
    case "struct":
      budget.charge(depth, 1);
      for (let index = nextField(reader, type, -1); index >= 0; index = nextField(reader, type, index)) {
        const field = (type.fields[index] as Field).type;
        if (!skipFlat(reader, field)) yield* skip(reader, field, types, budget, depth + 1);
      }
      return;
    case "interface": {
      budget.charge(depth, 1);
      if (reader.sized().length === 0) return;
      let id = Number(reader.int());
      for (; id < 0; id = Number(reader.int())) yield -id;
      // This length stops at the first definition inside, so it cannot be used to jump.
      reader.uint();
      const concrete = types.defined(id);
      enterValue(reader, concrete);
      return yield* skip(reader, concrete, types, budget, depth + 1);
    }
    default:
      skipFlat(reader, type);
  }
}

/** Returns false for a type that holds others. */
function skipFlat(reader: GobReader, { kind }: GobType): boolean {
  if (kind === "string" || kind === "bytes" || kind === "external") reader.sized();
  else if (kind === "bool" || kind === "int" || kind === "uint" || kind === "float" || kind === "complex")
    reader.uint();
  else return false;
  if (kind === "complex") reader.uint();
  return true;
}
