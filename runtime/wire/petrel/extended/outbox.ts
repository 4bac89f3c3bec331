import { allocateBrief } from "../../../codec/writer.js";
import type { PeerLink } from "../../../link/link.js";
import { now } from "../../../support/timer.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import type { Channel } from "../../../transport/channel.js";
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
const COMPRESS_FROM = 1024;
const PARTS_PER_WRITE = 4;

interface LargeMessage {
  rest: Uint8Array;
  readonly onWritten: () => void;
}

/**
 * Gathers the frames of a tick into few writes. Large messages go a part at a time, in turns and only while the channel
 * has room, so that a small frame never waits for more than the channel's own buffer.
 */
export class Outbox {
  /** Whether the channel is backed up. */
  blocked = false;
  /** Bytes that wait for the channel to have room. */
  waitingBytes = 0;
  lastWroteAt: number = now();
  readonly #link: PeerLink;
  readonly #channel: Channel;
  readonly #seal: Seal | undefined;
  readonly #compression: Compression | undefined;
  readonly #largeMessages = new Map<number, LargeMessage>();
  #batch: Frame[] = [];
  #batchSize = 0;
  #earlyFrames = EARLY_WRITE_FRAMES;
  #backlog: Uint8Array[] = [];
  #backlogSize = 0;
  #scheduled = false;

  constructor(link: PeerLink, channel: Channel, seal: Seal | undefined, compression: Compression | undefined) {
    this.#link = link;
    this.#channel = channel;
    this.#seal = seal;
    this.#compression = compression;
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
    const compressed = this.#compressed(payload);
    this.frame(compressed ? status | COMPRESSED : status, sequence, name, compressed ?? payload);
  }

  largeMessage(status: number, sequence: number, name: Uint8Array, payload: Uint8Array, onWritten: () => void): void {
    this.frame(status | SPLIT, sequence, name, numberPayload(payload.length));
    this.#largeMessages.set(sequence, { rest: payload, onWritten });
    this.#countWaiting(payload.length);
    this.#schedule();
  }

  /** Gives up on what is left of a call's large message. */
  drop(sequence: number): void {
    this.#countWaiting(-(this.#largeMessages.get(sequence)?.rest.length ?? 0));
    this.#largeMessages.delete(sequence);
  }

  drained(): void {
    this.#writeBacklog();
    this.#flush();
  }

  /** Writes all but the large messages, whether there is room or not. */
  finish(): void {
    this.#largeMessages.clear();
    this.#writeBatch();
    this.#writeBacklog();
  }

  #add(frame: Frame): void {
    this.#batch.push(frame);
    this.#batchSize += HEADER_SIZE + frame.name.length + frame.payload.length;
  }

  #compressed(payload: Uint8Array): Uint8Array | undefined {
    if (this.#compression === undefined || payload.length < COMPRESS_FROM) return undefined;
    const compressed = this.#compression.compress(payload);
    return compressed.length < payload.length ? compressed : undefined;
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    this.#link.endpoint.platform.afterMicrotasks(() => {
      this.#scheduled = false;
      this.#earlyFrames = EARLY_WRITE_FRAMES;
      this.#flush();
    });
  }

  #flush(): void {
    while (!this.#link.ended) {
      const written = this.blocked ? undefined : this.#addParts();
      this.#writeBatch();
      if (written === undefined) break;
      for (const message of written) message.onWritten();
      if (this.#compression !== undefined && this.#largeMessages.size > 0) {
        // Compressing is slower than any socket, so nothing else would make this loop give way.
        this.#link.endpoint.platform.nextTurn(() => this.#flush());
        break;
      }
    }
    // Handlers that congestion held back would otherwise wait for a drain, which a quick channel never needs.
    this.#link.inbound.advance();
  }

  /** Gives the messages that these parts complete, or nothing when there were no parts to add. */
  #addParts(): LargeMessage[] | undefined {
    if (this.#largeMessages.size === 0) return undefined;
    const written: LargeMessage[] = [];
    let count = 0;
    for (const [sequence, message] of this.#largeMessages) {
      const part = message.rest.subarray(0, MAX_FRAME_PAYLOAD);
      const compressed = this.#compressed(part);
      this.#add({
        status: compressed ? PART | COMPRESSED : PART,
        sequence,
        name: NO_BYTES,
        payload: compressed ?? part,
      });
      this.#countWaiting(-part.length);
      message.rest = message.rest.subarray(part.length);
      // To the back of the line, where this loop meets it again.
      this.#largeMessages.delete(sequence);
      if (message.rest.length > 0) this.#largeMessages.set(sequence, message);
      else written.push(message);
      if (++count === PARTS_PER_WRITE) break;
    }
    return written;
  }

  #writeBatch(): void {
    if (this.#batchSize === 0) return;
    const size = this.#batchSize;
    let pieces = serialize(this.#batch, size);
    this.#batch = [];
    this.#batchSize = 0;
    const seal = this.#seal;
    if (seal !== undefined) pieces = seal.wrap(pieces, size, seal.proven || !this.#link.endpoint.isServer);
    if (this.blocked) {
      this.#backlog.push(...pieces);
      this.#backlogSize += size;
      this.#countWaiting(size);
    } else {
      this.#write(pieces);
    }
  }

  #writeBacklog(): void {
    const backlog = this.#backlog;
    this.blocked = false;
    if (backlog.length === 0) return;
    this.#countWaiting(-this.#backlogSize);
    this.#backlog = [];
    this.#backlogSize = 0;
    this.#write(backlog);
  }

  #write(pieces: readonly Uint8Array[]): void {
    this.lastWroteAt = now();
    this.blocked = !this.#channel.write(pieces);
  }

  #countWaiting(change: number): void {
    this.waitingBytes += change;
    this.#link.buffer(change);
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
