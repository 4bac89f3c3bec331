import { allocateBrief, recycle } from "../../../codec/memory.js";
import type { Channel, LinkPort } from "../../../contracts.js";
import { now } from "../../../support/timer.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import { WriteQueue } from "../../../transport/write-queue.js";
import { type Frame, HEADER_SIZE, writeHead } from "../frame.js";
import { COMPRESSED, type Compression, MAX_FRAME_PAYLOAD, numberPayload, PART, SPLIT } from "./frames.js";
import type { Seal } from "./seal.js";

/**
 * A batch this large is written without waiting for the end of the tick, or the two ends would take turns to sit idle.
 * The count doubles with each such write of a tick, since the peer is busy by then and a write costs several calls' time.
 */
const EARLY_WRITE_FRAMES = 24;
const EARLY_WRITE_SIZE = 16 * 1024;
/** A payload this large is handed to the channel as it is, not copied into the batch. */
const UNCOPIED_SIZE = 16 * 1024;
/** A write wakes the peer, so few are best. A small frame may wait behind one, so it is large only where that was quick. */
const FEWEST_PARTS = 4;
const MOST_PARTS = 32;

interface LargeMessage {
  /** All of it counts until the last part has left, since each part keeps the whole alive. */
  readonly size: number;
  rest: Uint8Array;
  readonly onWritten: () => void;
}

/**
 * Gathers the frames of a tick into few writes. Large messages go a part at a time, in turns and only while the channel
 * has room, so that a small frame never waits for more than the channel's own buffer.
 */
export class Outbox {
  lastWroteAt: number = now();
  readonly #link: LinkPort;
  readonly #channel: Channel;
  readonly #queue: WriteQueue;
  readonly #seal: Seal | undefined;
  readonly #compression: Compression | undefined;
  readonly #largeMessages = new Map<number, LargeMessage>();
  #batch: Frame[] = [];
  #batchSize = 0;
  #earlyFrames = EARLY_WRITE_FRAMES;
  #partsPerWrite = FEWEST_PARTS;
  /** The size of the large messages that are done with, but may have a part in the channel's buffer. */
  #pinnedBytes = 0;
  #scheduled = false;

  constructor(link: LinkPort, channel: Channel, seal: Seal | undefined, compression: Compression | undefined) {
    this.#link = link;
    this.#channel = channel;
    this.#queue = new WriteQueue(link.account, channel);
    this.#seal = seal;
    this.#compression = compression;
  }

  /** Whether the channel is backed up. */
  get blocked(): boolean {
    return this.#queue.isBlocked;
  }

  frame(status: number, sequence: number, name: Uint8Array = NO_BYTES, payload: Uint8Array = NO_BYTES): void {
    this.#add({ status, sequence, name, payload });
    this.#schedule();
    if (this.#batchSize < EARLY_WRITE_SIZE && this.#batch.length < this.#earlyFrames) return;
    // No batch has more frames than bytes, so the cap only keeps the count a small integer.
    this.#earlyFrames = Math.min(2 * this.#earlyFrames, EARLY_WRITE_SIZE);
    this.#writeBatch();
  }

  /** Sends a message that fits one frame. */
  message(status: number, sequence: number, name: Uint8Array, payload: Uint8Array): void {
    const compressed = this.#compression?.compress(payload);
    this.frame(compressed ? status | COMPRESSED : status, sequence, name, compressed ?? payload);
  }

  largeMessage(status: number, sequence: number, name: Uint8Array, payload: Uint8Array, onWritten: () => void): void {
    this.frame(status | SPLIT, sequence, name, numberPayload(payload.length));
    this.#largeMessages.set(sequence, { size: payload.length, rest: payload, onWritten });
    this.#link.account.hold("unsent", payload.length);
    this.#schedule();
  }

  /** Takes a large message that has been written whole, and that its sender has no more use for. */
  doneWith(payload: Uint8Array): void {
    if (this.#channel.isFlushed && !this.blocked) recycle(payload);
  }

  /** Gives up on what is left of a call's large message. */
  drop(sequence: number): void {
    this.#release(this.#largeMessages.get(sequence)?.size ?? 0);
    this.#largeMessages.delete(sequence);
  }

  drained(): void {
    this.lastWroteAt = now();
    this.#link.account.release("unsent", this.#pinnedBytes);
    this.#pinnedBytes = 0;
    this.#queue.drained();
    this.#flush();
  }

  /** Writes all but the large messages, whether there is room or not. */
  finish(): void {
    this.#largeMessages.clear();
    this.#writeBatch();
    this.#queue.finish();
  }

  #add(frame: Frame): void {
    this.#batch.push(frame);
    this.#batchSize += HEADER_SIZE + frame.name.length + frame.payload.length;
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    this.#link.platform.afterMicrotasks(() => {
      this.#scheduled = false;
      this.#earlyFrames = EARLY_WRITE_FRAMES;
      this.#flush();
    });
  }

  #flush(): void {
    while (!this.#link.ended) {
      const written = this.blocked ? undefined : this.#addParts();
      const isFull = this.#batchSize > this.#partsPerWrite * MAX_FRAME_PAYLOAD;
      this.#writeBatch();
      if (written === undefined) break;
      const isQuick = !this.blocked && this.#compression === undefined && this.#seal === undefined;
      // A slow link takes a short write whole too, so only a full one shows that there is room for more.
      if (!isQuick) this.#partsPerWrite = FEWEST_PARTS;
      else if (isFull && this.#partsPerWrite < MOST_PARTS) this.#partsPerWrite++;
      for (const { size, onWritten } of written) {
        this.#release(size);
        onWritten();
      }
      if (this.#compression !== undefined && this.#largeMessages.size > 0) {
        // Compressing is slower than any socket, so nothing else would make this loop give way.
        this.#link.platform.nextTurn(() => this.#flush());
        break;
      }
    }
  }

  /** Gives the messages that these parts complete, or nothing when there were no parts to add. */
  #addParts(): LargeMessage[] | undefined {
    if (this.#largeMessages.size === 0) return undefined;
    const written: LargeMessage[] = [];
    let count = 0;
    for (const [sequence, message] of this.#largeMessages) {
      const part = message.rest.subarray(0, MAX_FRAME_PAYLOAD);
      const compressed = this.#compression?.compress(part);
      this.#add({
        status: compressed ? PART | COMPRESSED : PART,
        sequence,
        name: NO_BYTES,
        payload: compressed ?? part,
      });
      message.rest = message.rest.subarray(part.length);
      // To the back of the line, where this loop meets it again.
      this.#largeMessages.delete(sequence);
      if (message.rest.length > 0) this.#largeMessages.set(sequence, message);
      else written.push(message);
      if (++count === this.#partsPerWrite) break;
    }
    return written;
  }

  #writeBatch(): void {
    if (this.#batchSize === 0) return;
    const size = this.#batchSize;
    const pieces = serialize(this.#batch, size);
    this.#batch = [];
    this.#batchSize = 0;
    if (!this.blocked) this.lastWroteAt = now();
    this.#queue.write(this.#seal?.wrap(pieces, size) ?? pieces);
  }

  #release(size: number): void {
    if (this.blocked) this.#pinnedBytes += size;
    else this.#link.account.release("unsent", size);
  }
}

function serialize(frames: readonly Frame[], size: number): Uint8Array[] {
  let copiedSize = size;
  if (size >= UNCOPIED_SIZE) {
    for (const { payload } of frames) if (payload.length >= UNCOPIED_SIZE) copiedSize -= payload.length;
  }
  const bytes = allocateBrief(copiedSize);
  const pieces: Uint8Array[] = [];
  let start = 0;
  let at = 0;
  for (const { status, sequence, name, payload } of frames) {
    at = writeHead(bytes, at, status, sequence, name, payload.length);
    if (payload.length >= UNCOPIED_SIZE) {
      pieces.push(bytes.subarray(start, at), payload);
      start = at;
    } else {
      bytes.set(payload, at);
      at += payload.length;
    }
  }
  if (start < at) pieces.push(start === 0 ? bytes : bytes.subarray(start));
  return pieces;
}
