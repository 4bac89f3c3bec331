import { allocate } from "../codec/writer.js";

export const NO_BYTES: Uint8Array = new Uint8Array(0);

/** Cuts a stream of chunks into pieces of known length. A byte is copied once at most, however it arrives. */
export class ByteReader {
  /** The chunk being read, for a parser that wants to look in place. */
  chunk: Uint8Array = NO_BYTES;
  offset = 0;
  /** Bytes that have arrived and have not been given out. */
  held = 0;
  readonly #later: Uint8Array[] = [];
  #piece: Uint8Array | undefined;
  #filled = 0;
  // Reading `buffer` and `byteOffset` of a view costs as much as making one, so it is done once a chunk.
  #buffer: ArrayBufferLike = NO_BYTES.buffer;
  #base = 0;

  push(chunk: Uint8Array): void {
    this.held += chunk.length;
    if (this.offset < this.chunk.length) this.#later.push(chunk);
    else this.#enter(chunk);
  }

  /** Whether the next `length` bytes lie in `chunk` from `offset` on. */
  hasInPlace(length: number): boolean {
    return this.#piece === undefined && this.offset + length <= this.chunk.length;
  }

  /** Passes over bytes that are in place. */
  skip(length: number): void {
    this.held -= length;
    this.#advance(length);
  }

  /**
   * Gives the next `length` bytes, or nothing until they have all come; then ask again for the same length.
   * Bytes that span chunks are gathered in `spill`, if there is one.
   */
  take(length: number, spill?: Uint8Array): Uint8Array | undefined {
    if (length === 0) return NO_BYTES;
    if (this.hasInPlace(length)) {
      const view = new Uint8Array(this.#buffer, this.#base + this.offset, length);
      this.skip(length);
      return view;
    }
    if (this.held === 0) return undefined;
    this.#piece ??= spill ?? allocate(length);
    const piece = this.#piece;
    while (this.#filled < length && this.offset < this.chunk.length) {
      const count = Math.min(length - this.#filled, this.chunk.length - this.offset);
      piece.set(new Uint8Array(this.#buffer, this.#base + this.offset, count), this.#filled);
      this.#filled += count;
      this.#advance(count);
    }
    if (this.#filled < length) return undefined;
    this.#piece = undefined;
    this.#filled = 0;
    this.held -= length;
    return piece;
  }

  #advance(count: number): void {
    this.offset += count;
    while (this.offset === this.chunk.length && (this.offset > 0 || this.#later.length > 0)) {
      this.#enter(this.#later.shift() ?? NO_BYTES);
    }
  }

  #enter(chunk: Uint8Array): void {
    this.chunk = chunk;
    this.offset = 0;
    this.#buffer = chunk.buffer;
    this.#base = chunk.byteOffset;
  }
}
