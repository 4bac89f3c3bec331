import { allocateBrief } from "../../codec/memory.js";
import type { HeaderMap, HttpStream, LinkPort } from "../../contracts.js";
import { COMPRESSED, HEAD_SIZE } from "./envelope-reader.js";

/** The messages of a tick leave as one write, up to this size. A larger one goes as it is, without being copied. */
const BATCH_SIZE = 64 * 1024;
/** What a stream may send without letting the event loop turn, where its writes never have to wait. */
const LONGEST_RUN = 2 ** 20;

interface Envelope {
  flags: number;
  message: Uint8Array;
}

/** Writes the messages of one body no faster than the peer reads them, and counts those that it has yet to read. */
export class EnvelopeWriter {
  readonly #port: LinkPort;
  readonly #stream: HttpStream;
  readonly #compresses: boolean;
  readonly #onRoom: () => void;
  #batch: Envelope[] = [];
  #batchSize = 0;
  #runSize = 0;
  /** `scheduled` is for the end of the tick. `writing` waits for gzip, for the peer, or for the next turn. */
  #state: "idle" | "scheduled" | "writing" | "finished" = "idle";
  #ending: { readonly trailers: HeaderMap | undefined } | undefined;

  constructor(port: LinkPort, stream: HttpStream, compresses: boolean, onRoom: () => void) {
    this.#port = port;
    this.#stream = stream;
    this.#compresses = compresses;
    this.#onRoom = onRoom;
  }

  get hasFinished(): boolean {
    return this.#state === "finished";
  }

  /** After a no, `onRoom` comes. */
  ready(): boolean {
    return this.#state !== "finished" && this.#batchSize < BATCH_SIZE;
  }

  /** Adds a message that leaves with the next one, or with `finish`. */
  add(message: Uint8Array, flags = 0): void {
    if (this.#state === "finished") return;
    this.#batch.push({ flags, message });
    this.#batchSize += HEAD_SIZE + message.length;
    this.#port.account.hold("unsent", HEAD_SIZE + message.length);
  }

  send(message: Uint8Array): void {
    this.add(message);
    if (this.#batchSize >= BATCH_SIZE && this.#state !== "writing") this.#flush();
    else this.flushSoon();
  }

  /** Sends the head of the body too, if nothing has gone yet. */
  flushSoon(): void {
    if (this.#state !== "idle") return;
    this.#state = "scheduled";
    this.#port.platform.afterMicrotasks(() => {
      if (this.#state === "scheduled") this.#flush();
    });
  }

  finish(trailers?: HeaderMap): void {
    this.#ending ??= { trailers };
    if (this.#state !== "writing") this.#flush();
  }

  /** Drops what has not been written. */
  stop(): void {
    this.#state = "finished";
    this.#release(this.#batchSize);
    this.#batch = [];
    this.#batchSize = 0;
  }

  #flush(): void {
    if (this.#state === "finished") return;
    const batch = this.#batch;
    const size = this.#batchSize;
    const ending = this.#ending;
    this.#batch = [];
    this.#batchSize = 0;
    this.#state = "writing";
    if (this.#compresses) this.#compress(batch).then(() => this.#write(batch, size, ending));
    else this.#write(batch, size, ending);
  }

  async #compress(batch: readonly Envelope[]): Promise<void> {
    for (const envelope of batch) {
      const packed = envelope.flags === 0 ? await this.#port.platform.gzip?.compress(envelope.message) : undefined;
      if (packed !== undefined) Object.assign(envelope, { flags: COMPRESSED, message: packed });
    }
  }

  #write(batch: readonly Envelope[], size: number, ending: { trailers: HeaderMap | undefined } | undefined): void {
    if (this.#state === "finished") {
      this.#release(size);
      return;
    }
    const stream = this.#stream;
    const pieces = serialize(batch);
    const last = pieces.pop() as Uint8Array;
    for (const piece of pieces) stream.write(piece);
    if (ending !== undefined) {
      this.#state = "finished";
      stream.finish(last.length === 0 ? undefined : last, ending.trailers);
      // A server's account is the request's own, and keeps these until they have left.
      if (!this.#port.isServer) this.#release(size);
      return;
    }
    const drained = stream.write(last);
    this.#runSize = drained === undefined ? this.#runSize + size : 0;
    if (drained !== undefined) drained.then(() => this.#written(size));
    else if (this.#runSize < LONGEST_RUN) this.#written(size);
    else this.#port.platform.nextTurn(() => this.#written(size, 0));
  }

  #written(size: number, runSize = this.#runSize): void {
    this.#runSize = runSize;
    this.#release(size);
    if (this.#state === "finished") return;
    this.#state = "idle";
    if (this.#batchSize > 0 || this.#ending !== undefined) this.#flush();
    this.#onRoom();
  }

  #release(size: number): void {
    if (size > 0) this.#port.account.release("unsent", size);
  }
}

/** Gives at least one piece. */
function serialize(batch: readonly Envelope[]): Uint8Array[] {
  let copiedSize = 0;
  for (const { message } of batch) copiedSize += HEAD_SIZE + (message.length < BATCH_SIZE ? message.length : 0);
  const bytes = allocateBrief(copiedSize);
  const pieces: Uint8Array[] = [];
  let start = 0;
  let at = 0;
  for (const { flags, message } of batch) {
    const { length } = message;
    bytes[at++] = flags;
    for (let shift = 24; shift >= 0; shift -= 8) bytes[at++] = length >>> shift;
    if (length < BATCH_SIZE) {
      bytes.set(message, at);
      at += length;
    } else {
      pieces.push(bytes.subarray(start, at), message);
      start = at;
    }
  }
  if (start < at || pieces.length === 0) pieces.push(start === 0 ? bytes : bytes.subarray(start));
  return pieces;
}
