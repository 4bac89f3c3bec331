import { takeName } from "../../runtime/support/free-name.js";
import type { Field, Type, TypeDeclaration } from "../model/model.js";
import { scalars } from "../model/scalars.js";
import { hasNonZeroDefault, isCollection, type Resolved, resolveType } from "../model/types.js";
import { fullName, type PbFile, type PbMessage, type PbSlot, type PbType, type ProtoForm } from "./model.js";
import { pascalCase } from "./names.js";
import { wellKnown } from "./well-known.js";

/** Finds the protobuf type for each place in one file, and adds the wrapper messages that they need. */
export class Slots {
  readonly #file: PbFile;
  readonly #types: ProtoForm["types"];
  /** By what they hold. */
  readonly #wrappers = new Map<string, PbMessage>();

  constructor(file: PbFile, types: ProtoForm["types"]) {
    this.#file = file;
    this.#types = types;
  }

  /** For a field outside a oneof. With a default, a zero must be told from a field that is left out. */
  field(field: Field): PbSlot {
    const value = resolveType(field.type);
    return field.optional || hasNonZeroDefault(field) ? this.#optional(value) : this.#plain(value);
  }

  /** For a place that cannot hold a list or map. */
  single(written: Type): PbType {
    return this.#single(resolveType(written));
  }

  /** For a place that can only hold a message. */
  message(written: Type | undefined): PbType {
    if (written === undefined) return wellKnown("Empty");
    const value = resolveType(written);
    const { kind } = value.type;
    return kind === "message" || kind === "union" || kind === "nullable" ? this.#single(value) : this.#wrap(value);
  }

  /** For a status's details. Text and bytes take protobuf's own wrappers, which any client can unpack. */
  details(written: Type): PbType {
    const { type } = resolveType(written);
    if (type.kind === "scalar" && type.name === "string") return wellKnown("StringValue");
    return type.kind === "scalar" && type.name === "bytes" ? wellKnown("BytesValue") : this.message(written);
  }

  #optional(value: Resolved): PbSlot {
    return { label: "optional", type: this.#single(value) };
  }

  #plain(value: Resolved): PbSlot {
    const { type } = value;
    if (type.kind === "list") return { label: "repeated", type: this.single(type.item) };
    if (type.kind === "map") return { key: fullName(this.single(type.key)), type: this.single(type.value) };
    return { type: this.#single(value) };
  }

  #single(value: Resolved): PbType {
    const { type } = value;
    switch (type.kind) {
      case "list":
      case "map":
      case "nullable":
        return this.#wrap(value);
      case "scalar":
        return type.name === "timestamp" ? wellKnown("Timestamp") : { kind: "scalar", name: scalars[type.name].proto };
      case "error":
        // The editor compares the gRPC names of schemas that are half typed.
        return wellKnown("Empty");
      default:
        return this.#declared(type.declaration);
    }
  }

  #declared(declaration: TypeDeclaration): PbType {
    const found = this.#types.get(declaration);
    if (found === undefined) throw new Error(`${declaration.file.path} is not one of the schema's files`);
    return found;
  }

  #wrap(value: Resolved): PbMessage {
    const { type } = value;
    const slot = type.kind === "nullable" ? this.#optional(type.value) : this.#plain(value);
    const held = `${slot.label ?? slot.key} ${fullName(slot.type)}`;
    const known = this.#wrappers.get(held);
    if (known) return known;
    const source = type.kind === "nullable" ? "nullable" : isCollection(value) ? "collection" : "value";
    const wrapper: PbMessage = {
      kind: "message",
      source,
      file: this.#file,
      parent: undefined,
      name: takeName(wrapperName(value) + (source === "value" ? "Value" : ""), this.#file.scope),
      fields: [{ ...slot, source: undefined, number: 1, name: "value", jsonName: "value" }],
      reservedNames: [],
      scope: new Set(),
    };
    this.#wrappers.set(held, wrapper);
    this.#file.wrappers.push(wrapper);
    return wrapper;
  }
}

function wrapperName({ type }: Resolved): string {
  switch (type.kind) {
    case "list":
      return `${wrapperName(resolveType(type.item))}List`;
    case "map":
      return `${wrapperName(resolveType(type.key))}To${wrapperName(resolveType(type.value))}Map`;
    case "nullable":
      return `Nullable${wrapperName(type.value)}`;
    case "scalar":
      return pascalCase(type.name === "timestamp" ? type.name : scalars[type.name].proto);
    case "error":
      return "Unknown";
    default:
      return type.declaration.name;
  }
}
