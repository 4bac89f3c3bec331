import { allocate } from "../codec/memory.js";

export const NO_BYTES: Uint8Array = new Uint8Array(0);

/** About what the engine spends on a chunk besides its bytes. */
const CHUNK_OVERHEAD = 256;
/** Chunks that are smaller than this on average are joined, which bounds what their overhead can come to. */
const SMALLEST_KEPT_CHUNK = 16;

/**
 * Cuts a stream of chunks into pieces of known length. Chunks are kept as they came until a piece is whole, so memory
 * follows the bytes that have arrived, never a length that is only declared, and a byte is copied once at most.
 */
export class ByteReader {
  /** The chunk being read, for a parser that wants to look in place. */
  chunk: Uint8Array = NO_BYTES;
  offset = 0;
  /** Bytes that have arrived and have not been given out. */
  held = 0;
  /** The chunks after that one, from `#next` on. `shift` would take quadratic time over many. */
  readonly #later: Uint8Array[] = [];
  #next = 0;
  // Reading `buffer` and `byteOffset` of a view costs as much as making one, so it is done once a chunk.
  #buffer: ArrayBufferLike = NO_BYTES.buffer;
  #base = 0;

  /** What the bytes that are held take. */
  get memory(): number {
    return this.held + CHUNK_OVERHEAD * (this.#later.length - this.#next);
  }

  push(chunk: Uint8Array): void {
    this.held += chunk.length;
    if (this.offset < this.chunk.length) this.#later.push(chunk);
    else this.#enter(chunk);
  }

  /** Adds to a piece that is not whole yet. Unlike `push`, this need not keep the chunk apart from the others. */
  append(chunk: Uint8Array): void {
    this.push(chunk);
    this.#joinIfTiny();
  }

  /** Whether the next `length` bytes lie in `chunk` from `offset` on. */
  hasInPlace(length: number): boolean {
    return this.offset + length <= this.chunk.length;
  }

  /** Passes over bytes that are in place. */
  skip(length: number): void {
    this.held -= length;
    this.offset += length;
    const later = this.#later;
    while (this.offset === this.chunk.length && (this.offset > 0 || later.length > 0)) {
      this.#enter(later[this.#next] ?? NO_BYTES);
      if (this.#next + 1 < later.length) later[this.#next++] = NO_BYTES;
      else if (later.length > 0) later.length = this.#next = 0;
    }
  }

  /** Gives the next `length` bytes, or nothing until they have all come. Those that span chunks go in `spill`, if any. */
  take(length: number, spill?: Uint8Array): Uint8Array | undefined {
    if (length === 0) return NO_BYTES;
    if (this.hasInPlace(length)) return this.#view(length);
    if (this.held < length) return this.#joinIfTiny();
    const piece = spill ?? allocate(length);
    for (let filled = 0; filled < length; ) {
      const part = this.#view(Math.min(length - filled, this.chunk.length - this.offset));
      piece.set(part, filled);
      filled += part.length;
    }
    return piece;
  }

  takeAll(): Uint8Array {
    return this.take(this.held) as Uint8Array;
  }

  #joinIfTiny(): undefined {
    if ((this.#later.length - CHUNK_OVERHEAD) * SMALLEST_KEPT_CHUNK > this.held) this.push(this.takeAll());
  }

  #view(length: number): Uint8Array {
    const view = new Uint8Array(this.#buffer, this.#base + this.offset, length);
    this.skip(length);
    return view;
  }

  #enter(chunk: Uint8Array): void {
    this.chunk = chunk;
    this.offset = 0;
    this.#buffer = chunk.buffer;
    this.#base = chunk.byteOffset;
  }
}

/** A small view of what a socket read keeps all of that alive. This gives the same bytes without the rest. */
export function unpinned(bytes: Uint8Array): Uint8Array {
  return bytes.length + CHUNK_OVERHEAD < bytes.buffer.byteLength ? new Uint8Array(bytes) : bytes;
}
