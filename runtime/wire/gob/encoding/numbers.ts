// gob's numbers and strings, of which all else is made.
import { fail } from "../../../codec/check.js";

/** A `bigint` only where a number would not be exact. */
export type Integer = number | bigint;

/** The most that a number takes: its count of bytes, and eight of them. */
const LONGEST_NUMBER = 9;
const scratch = Buffer.alloc(8);

/** How many bytes follow the first of a number. */
export function sizeAfter(first: number): number {
  if (first < 128) return 0;
  return first > 256 - LONGEST_NUMBER ? 256 - first : fail("has a number of more than 64 bits");
}

/** Each method throws a `Violation` where the bytes run out. */
export class GobReader {
  bytes: Uint8Array;
  offset = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  get left(): number {
    return this.bytes.length - this.offset;
  }

  uint(): Integer {
    const first = this.bytes[this.#pass(1)] as number;
    const size = sizeAfter(first);
    if (size === 0) return first;
    this.#fillScratch(size);
    return size <= 6 ? scratch.readUIntBE(2, 6) : exact(scratch.readBigUInt64BE());
  }

  int(): Integer {
    const doubled = this.uint();
    if (typeof doubled === "number") return doubled % 2 === 0 ? doubled / 2 : -(doubled + 1) / 2;
    return exact(doubled % 2n === 0n ? doubled >> 1n : ~(doubled >> 1n));
  }

  /** Its bytes are reversed, so that a round one is short. */
  float(): number {
    const first = this.bytes[this.#pass(1)] as number;
    this.#fillScratch(sizeAfter(first));
    if (first < 128) scratch[7] = first;
    return scratch.readDoubleLE();
  }

  /** A length, or a count of items, each of which takes a byte at least. */
  count(): number {
    const count = this.uint();
    return count <= this.left ? (count as number) : fail("is cut short");
  }

  sized(): Uint8Array {
    return this.bytes.subarray(this.#pass(this.count()), this.offset);
  }

  /** Gives where the bytes begin. */
  #pass(size: number): number {
    if (size > this.left) fail("is cut short");
    this.offset += size;
    return this.offset - size;
  }

  #fillScratch(size: number): void {
    const start = this.#pass(size) - (8 - size);
    for (let at = 0; at < 8; at++) scratch[at] = at < 8 - size ? 0 : (this.bytes[start + at] as number);
  }
}

/** Writes one message. */
export class GobWriter {
  #bytes = Buffer.allocUnsafe(128);
  /** Room is kept for the message's length. */
  #offset = LONGEST_NUMBER;

  uint(value: Integer): void {
    if (value < 128) {
      this.#reserve(1);
      this.#bytes[this.#offset++] = Number(value);
      return;
    }
    scratch.writeBigUInt64BE(BigInt(value));
    this.#putScratch();
  }

  int(value: Integer): void {
    if (typeof value === "number" && Math.abs(value) < 2 ** 52) this.uint(value < 0 ? -2 * value - 1 : 2 * value);
    else this.uint(value < 0 ? (~BigInt(value) << 1n) | 1n : BigInt(value) << 1n);
  }

  float(value: number): void {
    scratch.writeDoubleLE(value);
    this.#putScratch();
  }

  sized(content: string | Uint8Array, encoding: "utf8" | "base64" = "utf8"): void {
    const size = Buffer.byteLength(content, encoding);
    this.uint(size);
    this.#reserve(size);
    if (typeof content === "string") this.#bytes.write(content, this.#offset, encoding);
    else this.#bytes.set(content, this.#offset);
    this.#offset += size;
  }

  /** Gives the message, led by its length. */
  finish(): Uint8Array {
    const end = this.#offset;
    this.#offset = 0;
    this.uint(end - LONGEST_NUMBER);
    const start = LONGEST_NUMBER - this.#offset;
    return this.#bytes.copyWithin(start, 0, this.#offset).subarray(start, end);
  }

  #putScratch(): void {
    let start = 0;
    while (start < 7 && scratch[start] === 0) start++;
    this.#reserve(LONGEST_NUMBER);
    if (start < 7 || (scratch[7] as number) >= 128) this.#bytes[this.#offset++] = 248 + start;
    for (let at = start; at < 8; at++) this.#bytes[this.#offset++] = scratch[at] as number;
  }

  #reserve(size: number): void {
    if (this.#offset + size <= this.#bytes.length) return;
    const larger = Buffer.allocUnsafe(Math.max(2 * this.#bytes.length, this.#offset + size + 128));
    this.#bytes.copy(larger, 0, 0, this.#offset);
    this.#bytes = larger;
  }
}

function exact(value: bigint): Integer {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}
