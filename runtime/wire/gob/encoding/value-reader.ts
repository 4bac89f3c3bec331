import { Budget, fail, setEntry, within } from "../../../codec/check.js";
import type { JsonValue, ValueLimits } from "../../../codec/codec.js";
import { toBase64 } from "../../../codec/raw.js";
import { textAt } from "../../../codec/utf8.js";
import type { GobReader, Integer } from "./numbers.js";
import type { PeerTypes } from "./peer-types.js";
import { enterValue, nextField, skip } from "./skip.js";
import { timeText, ZERO_TIME } from "./time.js";
import {
  type BasicType,
  DEFINITION,
  type Definition,
  type Field,
  type GobType,
  type MapType,
  type SliceType,
  type StructType,
  UINT,
} from "./types.js";

const NAMES: Readonly<Record<GobType["kind"], string>> = {
  bool: "a bool",
  int: "an integer",
  uint: "an integer",
  float: "a float",
  bytes: "a []byte",
  string: "a string",
  complex: "a complex number",
  interface: "an interface",
  slice: "a slice",
  map: "a map",
  struct: "a struct",
  external: "a time.Time",
  undefined: "a type that was never defined",
};

/** Reads what was sent as one of the peer's types into the JSON form of one of ours, which is then checked as JSON is. */
export class ValueReader {
  readonly #reader: GobReader;
  readonly #types: PeerTypes;
  readonly #budget: Budget;
  /** Set where a value is read by its sender's type: the most that it may take as JSON text. */
  #maxText: number | undefined;
  #textOfNames = 0;

  constructor(reader: GobReader, types: PeerTypes, limits: ValueLimits) {
    this.#reader = reader;
    this.#types = types;
    this.#budget = new Budget(limits);
  }

  /** Throws a `Violation`. */
  whole(sent: GobType, own: GobType): JsonValue {
    enterValue(this.#reader, sent);
    if (sent.kind === "struct" && own.kind === "struct") checkSomeMatch(sent, own);
    const value = this.#read(sent, own, 1);
    return this.#reader.left === 0 ? value : fail("has bytes after its end");
  }

  /** With no schema to read it by, a value is read by its sender's own type. Throws a `Violation`. */
  untyped(sent: GobType, maxPayload: number): JsonValue {
    this.#maxText = maxPayload;
    return this.whole(sent, sent);
  }

  #read(sent: GobType, own: GobType, depth: number): JsonValue {
    const reader = this.#reader;
    if (own.kind === "bytes" && sent.kind === "slice" && sent.item === UINT) return this.#readByteArray();
    const { members } = own as BasicType;
    const isBytes = own.kind === "bytes" && sent.kind === "external";
    const isEnum = members !== undefined && (sent.kind === "string" || NAMES[sent.kind] === NAMES.int);
    if (NAMES[sent.kind] !== NAMES[own.kind] && !isBytes && !isEnum) {
      fail(
        `must be ${NAMES[own.kind]}, but is ${sent.kind === "external" ? "of a type that encodes itself" : NAMES[sent.kind]}`,
      );
    }
    switch (sent.kind) {
      case "bool":
        return reader.uint() !== 0;
      case "int":
      case "uint":
        return this.#scalar(own, reader[sent.kind]());
      case "float": {
        const value = reader.float();
        return Number.isFinite(value) ? value : `${value}`;
      }
      case "string": {
        const text = reader.sized();
        return this.#scalar(own, textAt(text, 0, text.length));
      }
      case "bytes":
      case "external":
        return own.kind === "bytes" ? toBase64(reader.sized()) : timeText(reader.sized());
      case "slice":
        return this.#readSlice(sent, own as SliceType, depth);
      case "map":
        return this.#readMap(sent, own as MapType, depth);
      case "struct":
        return this.#readStruct(sent, own as StructType, depth);
      default:
        return fail(`is ${NAMES[sent.kind]}, which has no JSON form`);
    }
  }

  #scalar(own: GobType, value: Integer | string): JsonValue {
    const { members } = own as BasicType;
    if (members === undefined) return typeof value === "bigint" ? `${value}` : value;
    if (own.kind === "string") return typeof value === "string" ? value : members.nameOf(Number(value));
    return typeof value === "string" ? members.numberOf(value) : Number(value);
  }

  /** Go sends a `[16]byte` as a list of numbers. */
  #readByteArray(): string {
    const bytes = new Uint8Array(this.#reader.count());
    for (let at = 0; at < bytes.length; at++) {
      const byte = this.#reader.uint();
      bytes[at] = byte < 256 ? Number(byte) : fail("must be bytes, but holds a number over 255");
    }
    return toBase64(bytes);
  }

  #readSlice(sent: SliceType, own: SliceType, depth: number): JsonValue {
    this.#budget.charge(depth, 1);
    const items: JsonValue[] = [];
    for (let left = this.#reader.count(); left > 0; left--)
      items.push(this.#readAt(items.length, sent.item, own.item, depth));
    return items;
  }

  #readMap(sent: MapType, own: MapType, depth: number): JsonValue {
    this.#budget.charge(depth, 1);
    const map: Record<string, JsonValue> = {};
    for (let left = this.#reader.count(); left > 0; left--) {
      const key = this.#read(sent.key, own.key, depth + 1);
      if (typeof key === "object") fail("must have strings or numbers as its keys");
      setEntry(map, `${key}`, this.#readAt(`${key}`, sent.item, own.item, depth));
    }
    return map;
  }

  #readStruct(sent: StructType, own: StructType, depth: number): JsonValue {
    const reader = this.#reader;
    const { ownByIndex, sentTypes } = matchOf(sent, own);
    const members: Record<string, JsonValue> = {};
    this.#budget.charge(depth, 0);
    for (let index = nextField(reader, sent, -1); index >= 0; index = nextField(reader, sent, index)) {
      const { type } = sent.fields[index] as Field;
      const field = ownByIndex.get(index);
      if (field === undefined) this.#skip(type, depth + 1);
      else setEntry(members, field.jsonName, this.#readAt(field.jsonName, type, field.type, depth));
    }
    return this.#fill(members, own, sentTypes, depth);
  }

  /** Go sends no field that holds its zero, or nil. */
  #fill(
    members: Record<string, JsonValue>,
    own: StructType,
    sentTypes: Match["sentTypes"] | undefined,
    depth: number,
  ): JsonValue {
    this.#budget.charge(depth, 1);
    for (const field of own.fields) {
      const { jsonName } = field;
      const absent = this.#maxText === undefined ? field.absent : this.#untypedField(field, this.#maxText);
      if (absent === "unset" || Object.hasOwn(members, jsonName)) continue;
      try {
        setEntry(
          members,
          jsonName,
          absent === "null" ? null : this.#zero(sentTypes?.get(field), field.type, depth + 1),
        );
      } catch (error) {
        throw within(error, jsonName);
      }
    }
    return members;
  }

  /** Counts a field of the sender's, and says what it is when it is not sent. */
  #untypedField({ name, type }: Field, maxText: number): Field["absent"] {
    // One byte stands for a struct of zeros, however many and long the names that the sender has given it.
    this.#textOfNames += name.length + '"":0,'.length;
    if (this.#textOfNames > maxText) fail(`puts the value over maxPayload (${maxText}) as JSON`);
    // Go sends a struct even when it is all zeros, so one that is missing was a nil pointer.
    return type.kind === "struct" || type.kind === "interface" ? "null" : "zero";
  }

  #readAt(step: string | number, sent: GobType, own: GobType, depth: number): JsonValue {
    try {
      return this.#read(sent, own, depth + 1);
    } catch (error) {
      throw within(error, step);
    }
  }

  #zero(sent: GobType | undefined, own: GobType, depth: number): JsonValue {
    switch (own.kind) {
      case "bool":
        return false;
      case "slice":
      case "map":
        this.#budget.charge(depth, 1);
        return own.kind === "map" ? {} : [];
      case "struct":
        return this.#fill({}, own, undefined, depth);
      case "external":
        return ZERO_TIME;
      default:
        if ((own as BasicType).members !== undefined) return this.#scalar(own, sent?.kind === "string" ? "" : 0);
        return own.kind === "string" || own.kind === "bytes" ? "" : 0;
    }
  }

  #skip(type: GobType, depth: number): void {
    for (const _id of skip(this.#reader, type, this.#types, this.#budget, depth)) {
      // It was put on record when it arrived. After it stands the length of the rest.
      this.#read(DEFINITION, DEFINITION, depth);
      this.#reader.uint();
    }
  }

  definition(): Definition {
    return this.#read(DEFINITION, DEFINITION, 1) as Definition;
  }
}

interface Match {
  readonly ownByIndex: Map<number, Field>;
  readonly sentTypes: Map<Field, GobType>;
}

const matches = new WeakMap<StructType, WeakMap<StructType, Match>>();

function matchOf(sent: StructType, own: StructType): Match {
  const bySent = matches.get(own) ?? new WeakMap();
  let match = bySent.get(sent);
  if (match !== undefined) return match;
  match = { ownByIndex: new Map(), sentTypes: new Map() };
  const indexes = new Map(sent.fields.map(({ name }, index) => [name, index]));
  for (const field of own.fields) {
    const index = indexes.get(field.jsonName) ?? indexes.get(field.name);
    if (index === undefined) continue;
    match.ownByIndex.set(index, field);
    match.sentTypes.set(field, (sent.fields[index] as Field).type);
  }
  matches.set(own, bySent.set(sent, match));
  return match;
}

/** Go refuses this too, since the other reading would be a message of zeros. */
function checkSomeMatch(sent: StructType, own: StructType): void {
  if (sent.fields.length === 0 || own.fields.length === 0 || matchOf(sent, own).ownByIndex.size > 0) return;
  const names = ({ fields }: StructType): string =>
    fields
      .slice(0, 5)
      .map(({ name }) => JSON.stringify(name.slice(0, 50)))
      .join(", ");
  fail(`has none of the fields ${names(own)}, but has ${names(sent)}; give Go's names with @json`);
}
