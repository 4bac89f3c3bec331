const BLOCK_SIZE = 64;
export const MAC_SIZE = 32;
/** Up to here, copying a record costs less than making an `Hmac` object for it. */
const COPY_UP_TO = 16 * 1024;

let scratch: Buffer | undefined;

/** HMAC-SHA256 under one key. A short record takes two one-shot hashes, as RFC 2104 defines it. */
export class RecordMac {
  readonly #crypto = process.getBuiltinModule("node:crypto");
  readonly #key: Uint8Array;
  readonly #innerPad: Uint8Array;
  /** The outer pad, and then the inner hash. */
  readonly #outer = Buffer.alloc(BLOCK_SIZE + MAC_SIZE);

  /** The key is no longer than a block. */
  constructor(key: Uint8Array) {
    const padded = (pad: number): Uint8Array =>
      Uint8Array.from({ length: BLOCK_SIZE }, (_, at) => (key[at] ?? 0) ^ pad);
    this.#key = key;
    this.#innerPad = padded(0x36);
    this.#outer.set(padded(0x5c));
  }

  /** `size` is that of all the pieces. */
  of(pieces: readonly Uint8Array[], size: number): Uint8Array {
    const { hash, createHmac } = this.#crypto;
    if (size > COPY_UP_TO || hash === undefined) {
      return pieces.reduce((hmac, piece) => hmac.update(piece), createHmac("sha256", this.#key)).digest();
    }
    scratch ??= Buffer.alloc(BLOCK_SIZE + COPY_UP_TO);
    scratch.set(this.#innerPad);
    let end = BLOCK_SIZE;
    for (const piece of pieces) {
      scratch.set(piece, end);
      end += piece.length;
    }
    // As text, since a digest in bytes is given a buffer of its own, which costs more than the hashing.
    this.#outer.write(hash("sha256", scratch.subarray(0, end), "binary"), BLOCK_SIZE, "binary");
    return Buffer.from(hash("sha256", this.#outer, "binary"), "binary");
  }
}
