// The messages of gotalk v1: a letter, and then fields of fixed width whose numbers are hexadecimal text.

import { looseText, utf8Encoder } from "../../codec/utf8.js";
import { oversized } from "../../errors/oversized.js";
import { protocolFault } from "../../errors/protocol-fault.js";
import { type ByteReader, NO_BYTES } from "../../transport/byte-reader.js";

export const VERSION = "01";
export const LONGEST_NAME = 4095;

/** What follows each letter. A digit is a number of that width. */
const LAYOUTS = {
  r: ["id", "name", "payload"],
  s: ["id", "name", "payload"],
  p: ["id", "payload"],
  R: ["id", "payload"],
  S: ["id", "payload"],
  E: ["id", "payload"],
  e: ["id", 8, "payload"],
  n: ["name", "payload"],
  h: [4, 8],
  f: [8],
} as const;

export type Letter = keyof typeof LAYOUTS;
type Field = (typeof LAYOUTS)[Letter][number];

export interface Message {
  readonly letter: Letter;
  /** Any four bytes, read as Go counts them. */
  id: number;
  name: string;
  /** The wait of `e`, the load and time of `h`, or the code of `f`. */
  readonly numbers: number[];
  payload: Uint8Array;
}

/** Gives all of a message that comes before its payload. */
export function writeHead({
  letter,
  id = 0,
  name = "",
  numbers = [],
  payload = NO_BYTES,
}: Partial<Message>): Uint8Array {
  const bytes: number[] = [(letter as Letter).charCodeAt(0)];
  const putHex = (value: number, width: number): void => {
    for (const digit of value.toString(16).padStart(width, "0")) bytes.push(digit.charCodeAt(0));
  };
  let nextNumber = 0;
  for (const field of LAYOUTS[letter as Letter]) {
    if (field === "id") {
      bytes.push(id, id >>> 8, id >>> 16, id >>> 24);
    } else if (field === "name") {
      const text = utf8Encoder.encode(name);
      putHex(text.length, 3);
      bytes.push(...text);
    } else if (field === "payload") {
      putHex(payload.length, 8);
    } else {
      putHex(Math.min(Math.ceil(numbers[nextNumber++] ?? 0), 16 ** field - 1), field);
    }
  }
  return new Uint8Array(bytes);
}

/** Reads messages from bytes that arrive in any pieces. */
export class MessageReader {
  readonly #bytes: ByteReader;
  readonly #maxPayload: number;
  #message: Message | undefined;
  #fieldsRead = 0;
  /** Of the name or payload that is due. */
  #length: number | undefined;

  constructor(bytes: ByteReader, maxPayload: number) {
    this.#bytes = bytes;
    this.#maxPayload = maxPayload;
  }

  get midMessage(): boolean {
    return this.#message !== undefined;
  }

  /** Gives nothing until a message is whole. Throws `ProtocolMismatch`, and `TooLarge` before it waits for the bytes. */
  read(): Message | undefined {
    this.#message ??= this.#begin();
    const message = this.#message;
    if (message === undefined) return undefined;
    const fields: readonly Field[] = LAYOUTS[message.letter];
    for (; this.#fieldsRead < fields.length; this.#fieldsRead++) {
      if (!this.#readField(message, fields[this.#fieldsRead] as Field)) return undefined;
    }
    this.#message = undefined;
    this.#fieldsRead = 0;
    return message;
  }

  #begin(): Message | undefined {
    const code = this.#bytes.take(1)?.[0];
    if (code === undefined) return undefined;
    const letter = String.fromCharCode(code);
    if (!Object.hasOwn(LAYOUTS, letter)) throw protocolFault(`no message begins with the byte ${code}`);
    return { letter: letter as Letter, id: 0, name: "", numbers: [], payload: NO_BYTES };
  }

  #readField(message: Message, field: Field): boolean {
    if (typeof field === "number") {
      const value = this.#readHex(field);
      if (value !== undefined) message.numbers.push(value);
      return value !== undefined;
    }
    this.#length ??= field === "id" ? 4 : this.#readHex(field === "name" ? 3 : 8);
    if (this.#length === undefined) return false;
    if (field === "payload" && this.#length > this.#maxPayload) throw oversized(this.#maxPayload);
    const bytes = this.#bytes.take(this.#length);
    if (bytes === undefined) return false;
    this.#length = undefined;
    if (field === "id") message.id = bytes.reduceRight((id, byte) => id * 256 + byte, 0);
    else if (field === "name") message.name = looseText(bytes);
    else message.payload = bytes;
    return true;
  }

  #readHex(width: number): number | undefined {
    return this.#bytes.take(width)?.reduce((value, code) => {
      const digit = Number.parseInt(String.fromCharCode(code), 16);
      if (Number.isNaN(digit)) throw protocolFault("a number is not hexadecimal");
      return value * 16 + digit;
    }, 0);
  }
}
