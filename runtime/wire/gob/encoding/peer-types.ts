import { fail } from "../../../codec/check.js";
import type { Account } from "../../../contracts.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { BUILT_IN, type Definition, FIRST_DEFINED_ID, type GobType, INTERFACE } from "./types.js";

/** A link keeps every type that its peer has defined. This is room for some 8,000 fields. */
const MOST_BYTES = 2 ** 20;
/** No more than any link takes, so that an idle server with ordinary peers counts as holding nothing. */
const UNCOUNTED_BYTES = 16 * 1024;
/** About what a type or a field takes in memory, besides its name. */
const OVERHEAD = 100;

/** The types that a peer has defined on one link. */
export class PeerTypes {
  /** From then on a value may span several messages. */
  hasInterfaces = false;
  readonly #byId = new Map<number, GobType>(BUILT_IN.map((type) => [type.id, type]));
  readonly #account: Account;
  #bytes = 0;

  constructor(account: Account) {
    this.#account = account;
  }

  defined(id: number): GobType {
    const type = this.#byId.get(id);
    return type === undefined || type.kind === "undefined" ? fail("is of a type that was never defined") : type;
  }

  define(id: number, definition: Definition): void {
    const type = this.#named(id);
    if (id < FIRST_DEFINED_ID || type.kind !== "undefined") fail(`defines the type ${id}, which is taken`);
    Object.assign(type, this.#typeOf(definition));
  }

  #typeOf({
    ArrayT,
    SliceT = ArrayT,
    StructT,
    MapT,
    GobEncoderT,
    BinaryMarshalerT,
    TextMarshalerT,
  }: Definition): GobType {
    if (SliceT !== undefined) return { kind: "slice", item: this.#named(SliceT.Elem) };
    if (MapT !== undefined) return { kind: "map", key: this.#named(MapT.Key), item: this.#named(MapT.Elem) };
    if (StructT === undefined) {
      return (GobEncoderT ?? BinaryMarshalerT ?? TextMarshalerT)
        ? { kind: "external", name: "" }
        : fail("defines no type");
    }
    const fields = StructT.Field.map(({ Name: name, Id }) => {
      this.#count(OVERHEAD + 2 * name.length);
      return { name, jsonName: name, type: this.#named(Id), absent: "zero" as const };
    });
    return { kind: "struct", name: "", fields };
  }

  /** A definition may name a type that is defined after it. */
  #named(id: number): GobType {
    let type = this.#byId.get(id);
    if (type === undefined) {
      this.#count(OVERHEAD);
      type = { kind: "undefined" };
      this.#byId.set(id, type);
    }
    if (type === INTERFACE) this.hasInterfaces = true;
    return type;
  }

  #count(bytes: number): void {
    this.#bytes += bytes;
    if (this.#bytes > UNCOUNTED_BYTES) this.#account.hold("buffered", bytes);
    if (this.#bytes > MOST_BYTES)
      throw new RpcError(Status.TooLarge, `The gob types of one link are over ${MOST_BYTES} bytes`);
  }
}
