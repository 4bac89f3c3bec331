import { NO_BYTES } from "./byte-reader.js";

/** Joins chunks whose total length is not known beforehand, in time and memory proportional to that length. */
export class Gatherer {
  length = 0;
  #room: Uint8Array = NO_BYTES;

  /** What has been added so far. */
  get bytes(): Uint8Array {
    return this.length === this.#room.length ? this.#room : this.#room.subarray(0, this.length);
  }

  add(chunk: Uint8Array): void {
    const length = this.length + chunk.length;
    if (this.length === 0) {
      // Most messages come in one chunk, which is then never copied.
      this.#room = chunk;
    } else {
      if (length > this.#room.length) {
        const larger = new Uint8Array(length * 2);
        larger.set(this.bytes);
        this.#room = larger;
      }
      this.#room.set(chunk, this.length);
    }
    this.length = length;
  }

  /** Gives all of the bytes, and begins again. */
  take(): Uint8Array {
    const { bytes } = this;
    this.#room = NO_BYTES;
    this.length = 0;
    return bytes;
  }
}
