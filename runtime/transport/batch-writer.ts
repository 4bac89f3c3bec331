import type { Channel, LinkPort } from "../contracts.js";
import { WriteQueue } from "./write-queue.js";

/** The messages of a tick leave as one write, up to this size. */
const BATCH_SIZE = 64 * 1024;
/** What streams may send without letting the event loop turn, where their writes never have to wait. */
const LONGEST_RUN = 2 ** 20;

/** Writes for a wire that has no flow control of its own, and tells its senders when there is room for more. */
export class BatchWriter {
  readonly #link: LinkPort;
  readonly #queue: WriteQueue;
  readonly #keepsPiecesApart: boolean;
  readonly #waiting = new Set<{ resume(): void }>();
  #batch: Uint8Array[] = [];
  #batchSize = 0;
  #runSize = 0;

  constructor(link: LinkPort, channel: Channel, keepsPiecesApart = false) {
    this.#link = link;
    this.#queue = new WriteQueue(link.account, channel);
    this.#keepsPiecesApart = keepsPiecesApart;
  }

  get isBlocked(): boolean {
    return this.#queue.isBlocked;
  }

  add(piece: Uint8Array): void {
    if (this.#batch.push(piece) === 1) this.#link.platform.afterMicrotasks(() => this.#link.ended || this.#flush());
    this.#batchSize += piece.length;
    const wasShort = this.#runSize < LONGEST_RUN;
    this.#runSize += piece.length + 64;
    if (wasShort && this.#runSize >= LONGEST_RUN) {
      this.#link.platform.nextTurn(() => {
        this.#runSize = 0;
        this.#wake();
      });
    }
    if (this.#batchSize >= BATCH_SIZE) this.#flush();
  }

  /** After a no, the stream's `resume` comes. */
  hasRoomFor(stream: { resume(): void }): boolean {
    if (!this.isBlocked && this.#runSize < LONGEST_RUN) return true;
    this.#waiting.add(stream);
    return false;
  }

  /** Runs a function once there is room, which holds a sender that awaits each notification to the pace of its reader. */
  whenRoom(run: () => void): void {
    const waiter = { resume: (): void => void (this.hasRoomFor(waiter) && run()) };
    waiter.resume();
  }

  forget(stream: { resume(): void }): void {
    this.#waiting.delete(stream);
  }

  drained(): void {
    this.#queue.drained();
    this.#wake();
  }

  finish(): void {
    this.#flush();
    this.#queue.finish();
  }

  #wake(): void {
    const streams = [...this.#waiting];
    this.#waiting.clear();
    for (const stream of streams) stream.resume();
  }

  #flush(): void {
    const batch = this.#batch;
    this.#batch = [];
    this.#batchSize = 0;
    if (this.#keepsPiecesApart) for (const piece of batch) this.#queue.write([piece]);
    else if (batch.length > 0) this.#queue.write(batch);
  }
}
