import type { Account, Channel } from "../contracts.js";

/** About what the engine spends on a write that waits, besides its bytes. */
const WRITE_OVERHEAD = 256;

/** Writes to a channel no faster than it takes bytes, and counts those that the peer has yet to read. */
export class WriteQueue {
  readonly #account: Account;
  readonly #channel: Channel;
  /** While the channel is backed up: the write that filled it, and then those that wait. */
  readonly #writes: (readonly Uint8Array[])[] = [];

  constructor(account: Account, channel: Channel) {
    this.#account = account;
    this.#channel = channel;
  }

  get isBlocked(): boolean {
    return this.#writes.length > 0;
  }

  /** The pieces go as one write. */
  write(pieces: readonly Uint8Array[]): void {
    if (!this.isBlocked && this.#channel.write(pieces)) return;
    this.#writes.push(pieces);
    this.#account.hold("unsent", costOf(pieces));
  }

  /** The channel has room again. */
  drained(): void {
    const writes = this.#writes;
    let done = 0;
    while (done < writes.length) {
      this.#account.release("unsent", costOf(writes[done++] as Uint8Array[]));
      const next = writes[done];
      if (next !== undefined && !this.#channel.write(next)) break;
    }
    writes.splice(0, done);
  }

  /** Writes all that waits, whether there is room or not. It stays counted until the link has closed. */
  finish(): void {
    for (const pieces of this.#writes.splice(1)) this.#channel.write(pieces);
  }
}

function costOf(pieces: readonly Uint8Array[]): number {
  return pieces.reduce((cost, { length }) => cost + length, WRITE_OVERHEAD);
}
