import { Budget, fail, Violation } from "../../../codec/check.js";
import type { Account, Limits } from "../../../contracts.js";
import { oversized } from "../../../errors/oversized.js";
import { protocolFault } from "../../../errors/protocol-fault.js";
import type { ByteReader } from "../../../transport/byte-reader.js";
import { GobReader, sizeAfter } from "./numbers.js";
import { PeerTypes } from "./peer-types.js";
import { enterValue, skip } from "./skip.js";
import { type GobType, INTERFACE } from "./types.js";
import { ValueReader } from "./value-reader.js";

/** A definition has its own few levels and objects, however low the limits on values are. */
const DEFINITION_LIMITS = { maxDepth: 5, maxObjects: 20_000 };
/** Stands for the length of a value's later message, once its messages have been joined. */
const JOINT = Uint8Array.of(0);
/** About what a message that is kept takes, besides its bytes. */
const PART_OVERHEAD = 256;

/** A whole value, which is read only when a call needs it. */
export interface Arrived {
  readonly type: GobType;
  readonly types: PeerTypes;
  readonly bytes: Uint8Array;
}

/** A value that is being walked, to find whether it goes on in another message. */
interface Unfinished {
  readonly type: GobType;
  readonly reader: GobReader;
  readonly steps: Generator<number, void>;
  readonly parts: Uint8Array[];
}

/** Cuts one direction of a link into values, and keeps the definitions that come between them. */
export class GobDecoder {
  readonly #bytes: ByteReader;
  readonly #limits: Limits;
  readonly #types: PeerTypes;
  /** The first byte of a message's length, and then that length. */
  #lead: number | undefined;
  #length: number | undefined;
  #unfinished: Unfinished | undefined;
  /** Of the messages in `#unfinished`. */
  heldBytes = 0;

  constructor(bytes: ByteReader, limits: Limits, account: Account) {
    this.#bytes = bytes;
    this.#limits = limits;
    this.#types = new PeerTypes(account);
  }

  get midValue(): boolean {
    return this.#lead !== undefined || this.#unfinished !== undefined;
  }

  /** Gives nothing until a value is whole. Throws `ProtocolMismatch`, and `TooLarge` before it waits for the bytes. */
  read(): Arrived | undefined {
    try {
      for (let message = this.#readMessage(); message !== undefined; message = this.#readMessage()) {
        const value = this.#unfinished === undefined ? this.#begin(message) : this.#walk(this.#unfinished, message);
        if (value !== undefined) return value;
      }
      return undefined;
    } catch (error) {
      throw error instanceof Violation ? protocolFault(`a gob message ${error.message}`) : error;
    }
  }

  #readMessage(): Uint8Array | undefined {
    this.#lead ??= this.#bytes.take(1)?.[0];
    if (this.#lead === undefined) return undefined;
    const size = sizeAfter(this.#lead);
    this.#length ??= size === 0 ? this.#lead : this.#bytes.take(size)?.reduce((sum, byte) => sum * 256 + byte, 0);
    if (this.#length === undefined) return undefined;
    if (this.heldBytes + this.#length > this.#limits.maxPayload) throw oversized(this.#limits.maxPayload);
    const message = this.#bytes.take(this.#length);
    if (message !== undefined) this.#lead = this.#length = undefined;
    return message;
  }

  #begin(message: Uint8Array): Arrived | undefined {
    const reader = new GobReader(message);
    const id = Number(reader.int());
    if (id < 0) {
      this.#define(-id, reader);
      return reader.left === 0 ? undefined : fail("has bytes after a definition");
    }
    const types = this.#types;
    const type = types.defined(id);
    const bytes = message.subarray(reader.offset);
    if (!types.hasInterfaces && type !== INTERFACE) return { type, types, bytes };
    const steps = walkWhole(reader, type, types, new Budget(this.#limits));
    return this.#walk({ type, reader, steps, parts: [] }, bytes);
  }

  #walk(value: Unfinished, message: Uint8Array): Arrived | undefined {
    const { type, reader, steps, parts } = value;
    reader.bytes = message;
    reader.offset = 0;
    parts.push(message);
    for (let step = steps.next(); !step.done; step = steps.next()) {
      this.#define(step.value, reader);
      if (reader.left === 0) {
        parts.push(JOINT);
        this.heldBytes += message.length + PART_OVERHEAD;
        this.#unfinished = value;
        return undefined;
      }
      // Inside another interface, the rest of the value follows at once, led by its length.
      reader.uint();
    }
    this.#unfinished = undefined;
    this.heldBytes = 0;
    return { type, types: this.#types, bytes: parts.length === 1 ? message : Buffer.concat(parts) };
  }

  #define(id: number, reader: GobReader): void {
    this.#types.define(id, new ValueReader(reader, this.#types, DEFINITION_LIMITS).definition());
  }
}

function* walkWhole(reader: GobReader, type: GobType, types: PeerTypes, budget: Budget): Generator<number, void> {
  enterValue(reader, type);
  yield* skip(reader, type, types, budget, 1);
}
