import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { PeerLink } from "../link/link.js";
import { log } from "../support/log.js";
import { now, Timer } from "../support/timer.js";
import { ByteReader } from "./byte-reader.js";
import type { Channel, Receiver } from "./channel.js";

/** The part of a wire that reads. */
export interface Consumer {
  /** Whether it has read the beginning of a frame and not its end. */
  readonly midFrame: boolean;
  /** Handles at most one frame, and returns false when it needs more bytes. An `RpcError` thrown ends the link. */
  read(): boolean;
  drained?(): void;
  /** The peer has stopped sending, between frames. Without this, that ends the link. */
  ended?(): void;
}

/** Feeds a channel's bytes to the wire that reads them, which may change after the handshake. */
export class Inlet implements Receiver {
  readonly bytes: ByteReader = new ByteReader();
  consumer!: Consumer;
  lastHeardAt: number = now();
  readonly #link: PeerLink;
  readonly #channel: Channel;
  #stallTimer: Timer | undefined;
  #countedBytes = 0;
  #reading = false;
  #held = false;
  #paused = false;
  #ended = false;

  constructor(link: PeerLink, channel: Channel) {
    this.#link = link;
    this.#channel = channel;
    // The timer would keep the link, and the part of a frame that it had read, in memory.
    link.closed.then(() => this.#stallTimer?.cancel());
    channel.start(this);
  }

  data(bytes: Uint8Array): void {
    this.lastHeardAt = now();
    this.bytes.push(bytes);
    this.#read();
  }

  drain(): void {
    if (!this.#link.ended) this.consumer.drained?.();
  }

  end(): void {
    this.#ended = true;
    this.#read();
  }

  close(error: Error | undefined): void {
    const why = error === undefined ? "was closed by the peer" : `was lost (${error.message})`;
    this.#link.lose(`The connection with ${this.#link.address} ${why}`, error);
  }

  /** Stops handling frames. The channel is paused only once more arrives, so that its end is still noticed. */
  hold(): void {
    this.#held = true;
  }

  release(): void {
    if (!this.#held) return;
    this.#held = false;
    this.lastHeardAt = now();
    this.#read();
  }

  #read(): void {
    if (this.#reading) return;
    const link = this.#link;
    this.#reading = true;
    try {
      while (!this.#held && !link.ended && this.consumer.read());
      if (!link.ended) this.countBytes();
    } catch (error) {
      link.end(this.#causeOf(error));
    }
    this.#reading = false;
    if (link.ended) return;
    const unread = this.bytes.held > 0;
    const pause = this.#held && unread;
    if (pause !== this.#paused) this.#channel[pause ? "pause" : "resume"]();
    this.#paused = pause;
    if (pause) return;
    const midFrame = unread || this.consumer.midFrame;
    if (!this.#ended) this.#watchForStall(midFrame);
    else if (midFrame) link.lose(`The connection with ${link.address} ended in the middle of a frame`);
    else if (this.consumer.ended) this.consumer.ended();
    else this.close(undefined);
  }

  /** A wire that is about to count a large frame as its own calls this first, lest the frame count twice. */
  countBytes(): void {
    const link = this.#link;
    const growth = this.bytes.held - this.#countedBytes;
    if (growth === 0) return;
    this.#countedBytes += growth;
    link.buffer(growth);
  }

  #watchForStall(midFrame: boolean): void {
    if (!midFrame) {
      this.#stallTimer?.cancel();
      this.#stallTimer = undefined;
      return;
    }
    const link = this.#link;
    const limit = link.endpoint.limits.frameTimeoutMs;
    this.#stallTimer ??= new Timer(this.lastHeardAt + limit - now(), () => {
      this.#stallTimer = undefined;
      if (link.ended || this.#paused) return;
      if (now() - this.lastHeardAt < limit) this.#watchForStall(true);
      else link.loseToSilence();
    });
  }

  #causeOf(error: unknown): RpcError {
    if (error instanceof RpcError) return error;
    log(this.#link.endpoint.logger, "error", { err: error, peer: this.#link.address }, "Reading a frame failed");
    return new RpcError(Status.Internal, "Reading a frame failed", { cause: error });
  }
}
