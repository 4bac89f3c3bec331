import { Duplex } from "node:stream";
import { nextTurn } from "./next-turn.js";

/** One end of a connection in memory. Like a socket it copies, takes a turn of the event loop, and pushes back. */
class MemorySocket extends Duplex {
  peer!: MemorySocket;
  /** Lets the peer write again. */
  #makeRoom: (() => void) | undefined;

  override _writev(chunks: { chunk: Uint8Array }[], done: () => void): void {
    const bytes = Buffer.concat(chunks.map(({ chunk }) => chunk));
    nextTurn(() => {
      if (this.peer.destroyed || this.peer.push(bytes)) done();
      else this.peer.#makeRoom = done;
    });
  }

  override _read(): void {
    const makeRoom = this.#makeRoom;
    this.#makeRoom = undefined;
    makeRoom?.();
  }

  override _final(done: () => void): void {
    this.peer.push(null);
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this._read();
    if (!this.writableFinished) nextTurn(() => this.peer.destroy());
    done(error);
  }
}

export function memoryPair(): [Duplex, Duplex] {
  const one = new MemorySocket();
  const other = new MemorySocket();
  one.peer = other;
  other.peer = one;
  return [one, other];
}
