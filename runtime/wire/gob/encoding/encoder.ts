import type { JsonValue } from "../../../codec/codec.js";
import { GobWriter, type Integer } from "./numbers.js";
import { timeBytes } from "./time.js";
import { DEFINITION, type Definition, FIRST_DEFINED_ID, type GobType, type StructType } from "./types.js";

/** A value's JSON form, which has been checked. A string may also be given as its bytes. */
export type Sendable = JsonValue | Uint8Array | { readonly [name: string]: Sendable | undefined };

/** Writes one direction of a link, on which each type is defined before its first value. */
export class GobEncoder {
  readonly #ids = new Map<GobType, number>();
  readonly #send: (message: Uint8Array) => void;

  constructor(send: (message: Uint8Array) => void) {
    this.#send = send;
  }

  encode(type: GobType, value: Sendable): void {
    const writer = new GobWriter();
    writer.int(this.#idOf(type));
    // Anything else is sent as the one field of a struct.
    if (type.kind !== "struct") writer.uint(0);
    write(writer, type, value);
    this.#send(writer.finish());
  }

  #idOf(type: GobType): number {
    let id = "id" in type ? type.id : this.#ids.get(type);
    if (id !== undefined) return id;
    id = FIRST_DEFINED_ID + this.#ids.size;
    this.#ids.set(type, id);
    const writer = new GobWriter();
    writer.int(-id);
    write(writer, DEFINITION, this.#definitionOf(type, id));
    this.#send(writer.finish());
    return id;
  }

  #definitionOf(type: GobType, Id: number): Definition {
    const CommonType = { Name: "name" in type ? type.name : "", Id };
    switch (type.kind) {
      case "slice":
        return { SliceT: { CommonType, Elem: this.#idOf(type.item) } };
      case "map":
        return { MapT: { CommonType, Key: this.#idOf(type.key), Elem: this.#idOf(type.item) } };
      case "struct": {
        const Field = type.fields.map((field) => ({ Name: field.name, Id: this.#idOf(field.type) }));
        return { StructT: { CommonType, Field } };
      }
      default:
        return { GobEncoderT: { CommonType } };
    }
  }
}

function write(writer: GobWriter, type: GobType, value: Sendable): void {
  switch (type.kind) {
    case "bool":
      writer.uint(value ? 1 : 0);
      return;
    case "int":
    case "uint":
      writer[type.kind](typeof value === "string" ? BigInt(value) : (value as Integer));
      return;
    case "float":
      writer.float(Number(value));
      return;
    case "string":
      writer.sized(value as string | Uint8Array);
      return;
    case "bytes":
      writer.sized(value as string, "base64");
      return;
    case "external":
      writer.sized(timeBytes(value as string));
      return;
    case "slice":
      writer.uint((value as JsonValue[]).length);
      for (const item of value as JsonValue[]) write(writer, type.item, item);
      return;
    case "map": {
      const entries = Object.entries(value as Record<string, JsonValue>);
      writer.uint(entries.length);
      for (const [key, item] of entries) {
        write(writer, type.key, key);
        write(writer, type.item, item);
      }
      return;
    }
    default:
      writeStruct(writer, type as StructType, value as Record<string, Sendable | undefined>);
  }
}

function writeStruct(writer: GobWriter, { fields }: StructType, members: Record<string, Sendable | undefined>): void {
  let last = -1;
  for (const [index, { jsonName, type, absent }] of fields.entries()) {
    const value = Object.hasOwn(members, jsonName) ? members[jsonName] : undefined;
    // Unlike Go, we send a pointer's zero, which Go does read as set.
    if (value === undefined || value === null || (absent === "zero" && isZero(type, value))) continue;
    writer.uint(index - last);
    last = index;
    write(writer, type, value);
  }
  writer.uint(0);
}

function isZero({ kind }: GobType, value: Sendable): boolean {
  if (kind === "string" || kind === "bytes" || kind === "slice") return (value as string).length === 0;
  return value === false || value === "0" || Object.is(value, 0);
}
