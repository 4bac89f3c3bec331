import type { Channel, Receiver, TransportPort } from "../contracts.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import { now, Timer } from "../support/timer.js";
import { ByteReader } from "./byte-reader.js";

/** The part of a wire that reads. */
export interface FrameConsumer {
  /** Whether it has taken the beginning of a frame out of `bytes`, and not its end. */
  readonly midFrame: boolean;
  /** What it has taken out of `bytes` and still holds, which is counted with them. */
  readonly takenBytes: number;
  /** Handles at most one frame, and returns false when it needs more bytes. An `RpcError` thrown ends the link. */
  read(): boolean;
  /** The channel has room again. */
  drained(): void;
  /** The peer has stopped sending, between frames. */
  ended(): void;
}

/**
 * Feeds a channel's bytes to the wire that reads them, which may change after the handshake. It counts the bytes that
 * are left in `bytes`, and ends a link that falls silent in the middle of a frame.
 */
export class ReadLoop implements Receiver {
  readonly bytes: ByteReader = new ByteReader();
  /** To be set before the next turn. */
  consumer!: FrameConsumer;
  lastHeardAt: number = now();
  readonly #port: TransportPort;
  readonly #channel: Channel;
  #stallTimer: Timer | undefined;
  #countedBytes = 0;
  #isReading = false;
  /** The consumer has asked for no more frames. The channel itself is paused only once more arrives. */
  #isHeld = false;
  #isPaused = false;
  #hasEnded = false;

  constructor(port: TransportPort, channel: Channel) {
    this.#port = port;
    this.#channel = channel;
    // The timer would keep the link, and the part of a frame that it had read, in memory.
    port.peer.closed.then(() => this.#stallTimer?.cancel());
    channel.start(this);
  }

  data(bytes: Uint8Array): void {
    this.lastHeardAt = now();
    this.bytes.push(bytes);
    this.#read();
  }

  drain(): void {
    if (!this.#port.ended) this.consumer.drained();
  }

  end(): void {
    this.#hasEnded = true;
    this.#read();
  }

  close(error?: Error): void {
    const why = error === undefined ? "was closed by the peer" : `was lost (${error.message})`;
    this.#port.lose(`The connection with ${this.#port.peer.address} ${why}`, error);
  }

  /** Stops handling frames. The channel's end is still noticed. */
  hold(): void {
    this.#isHeld = true;
  }

  release(): void {
    if (!this.#isHeld) return;
    this.#isHeld = false;
    this.lastHeardAt = now();
    this.#read();
  }

  /** Counts the bytes that are held now rather than after this read, for a consumer that asks whether they fit. */
  count(bytes: number = this.bytes.memory + this.consumer.takenBytes): void {
    if (bytes === this.#countedBytes) return;
    this.#port.account.hold("buffered", bytes - this.#countedBytes);
    this.#countedBytes = bytes;
  }

  #read(): void {
    if (this.#isReading) return;
    const port = this.#port;
    this.#isReading = true;
    // A frame that becomes a call is counted as that.
    this.count(0);
    try {
      while (!this.#isHeld && !port.ended && this.consumer.read());
    } catch (error) {
      if (error instanceof RpcError) port.end(error);
      else this.#failInternally(error);
    }
    this.#isReading = false;
    this.count();
    // A channel that is held stops by itself.
    const refusal = !this.#isHeld && this.#countedBytes > 0 ? port.account.admit("frame") : undefined;
    if (refusal !== undefined) port.lose(refusal.message);
    if (port.ended) return;
    const unread = this.bytes.held > 0;
    const pause = this.#isHeld && unread;
    if (pause !== this.#isPaused) this.#channel[pause ? "pause" : "resume"]();
    this.#isPaused = pause;
    if (pause) return;
    const midFrame = unread || this.consumer.midFrame;
    if (!this.#hasEnded) this.#watchForStall(midFrame);
    else if (midFrame) port.lose(`The connection with ${port.peer.address} ended in the middle of a frame`);
    else this.consumer.ended();
  }

  #watchForStall(midFrame: boolean): void {
    if (!midFrame) {
      this.#stallTimer?.cancel();
      this.#stallTimer = undefined;
      return;
    }
    const limit = this.#port.limits.frameTimeoutMs;
    this.#stallTimer ??= new Timer(this.lastHeardAt + limit - now(), () => {
      this.#stallTimer = undefined;
      if (this.#isPaused) return;
      if (now() - this.lastHeardAt < limit) this.#watchForStall(true);
      else loseToSilence(this.#port);
    });
  }

  #failInternally(error: unknown): void {
    const message = "Reading a frame failed";
    this.#port.log("error", message, { err: error });
    this.#port.end(new RpcError(Status.Internal, message, { cause: error }));
  }
}

export function loseToSilence(port: TransportPort): void {
  port.lose(
    `${port.peer.address} was silent in the middle of a frame for frameTimeoutMs (${port.limits.frameTimeoutMs} ms)`,
  );
}
