// gRPC, gRPC-Web and Connect's streams put each message in an envelope: a byte of flags, and a big-endian length.
import type { HeaderMap, HttpStream, TransportPort } from "../../contracts.js";
import { oversized } from "../../errors/oversized.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { now, Timer } from "../../support/timer.js";
import { ByteReader } from "../../transport/byte-reader.js";
import { protocolError } from "./outcome.js";

export const HEAD_SIZE = 5;
export const COMPRESSED = 1;
/** What a message costs in a window on top of its length, so that empty ones count too. */
const MESSAGE_OVERHEAD = 64;

export interface EnvelopeConsumer {
  /** Whether silence between messages is a stall too, as it is before the end of a lone request. */
  readonly isWaiting: boolean;
  /** The flags are without `COMPRESSED`. An `RpcError` thrown goes to `onFailure`. */
  onMessage(message: Uint8Array, flags: number): void;
  onEnd(trailers: HeaderMap): void;
  /** Anything but an `RpcError` is why the stream was cut. */
  onFailure(error: unknown): void;
}

/** Reads the messages of one body within the limits, and no further ahead of the application than a window. */
export class EnvelopeReader {
  readonly #port: TransportPort;
  readonly #stream: HttpStream;
  readonly #consumer: EnvelopeConsumer;
  #bytes = new ByteReader();
  /** Bytes are gathered in all but the last, and messages are passed on in `reading` alone. */
  #state: "held" | "reading" | "inflating" | "stopped" = "held";
  #isGzip = false;
  #isPaused = false;
  #head: Uint8Array | undefined;
  #unconsumed = 0;
  #counted = 0;
  #lastHeardAt = now();
  #stallTimer: Timer | undefined;
  /** Set once the body has ended, and run after the last message. */
  #conclude: (() => void) | undefined;

  constructor(port: TransportPort, stream: HttpStream, consumer: EnvelopeConsumer) {
    this.#port = port;
    this.#stream = stream;
    this.#consumer = consumer;
    const conclude = (step: () => void): void => {
      this.#conclude = step;
      this.#read();
    };
    stream
      .read((chunk) => this.#take(chunk))
      .then(
        (trailers) => conclude(() => this.#end(trailers)),
        (error) => conclude(() => consumer.onFailure(error)),
      );
  }

  start(isGzip: boolean): void {
    if (this.#state !== "held") return;
    this.#isGzip = isGzip;
    this.#state = "reading";
    if (this.#bytes.held > this.#port.limits.maxPayload) this.#resume();
    else this.#read();
  }

  /** The application has taken a message of this size. */
  consumed(size: number): void {
    this.#unconsumed -= size + MESSAGE_OVERHEAD;
    // Later, since the application is in the middle of taking it.
    if (this.#isPaused && this.#unconsumed <= this.#port.limits.streamWindow / 2) {
      this.#isPaused = false;
      this.#lastHeardAt = now();
      this.#port.platform.afterMicrotasks(() => this.#resume());
    }
  }

  /** A message has gone to the application, at this size. */
  delivered(size: number): void {
    this.#unconsumed += size + MESSAGE_OVERHEAD;
  }

  /** Drops what has come, and whatever else will. */
  stop(): void {
    this.#state = "stopped";
    this.#stallTimer?.cancel();
    if (this.#bytes.held > 0) this.#bytes = new ByteReader();
    this.#count(0);
  }

  #resume(): void {
    this.#stream.resume();
    this.#read();
  }

  #take(chunk: Uint8Array): void {
    if (this.#state === "stopped") return;
    this.#bytes.append(chunk);
    this.#lastHeardAt = now();
    this.#read();
  }

  #read(): void {
    try {
      this.#count(0);
      while (this.#state === "reading" && this.#hasRoom() && this.#readMessage());
      if (this.#state === "stopped") return;
      if (this.#conclude !== undefined && this.#state === "reading" && this.#hasRoom()) {
        const conclude = this.#conclude;
        this.#state = "stopped";
        conclude();
        this.stop();
        return;
      }
      this.#admit(this.#bytes.memory);
      if (!this.#hasRoom()) this.#isPaused = true;
      if (this.#isPaused || (this.#state === "inflating" && this.#bytes.held > 0)) this.#stream.pause();
      else if (this.#bytes.held > this.#port.limits.maxPayload + HEAD_SIZE) this.#stream.pause();
      this.#watchForStall();
    } catch (error) {
      this.#fail(error);
    }
  }

  /** What is left of a body that has ended is in memory already, unless it has yet to be inflated. */
  #hasRoom(): boolean {
    return this.#unconsumed < this.#port.limits.streamWindow || (this.#conclude !== undefined && !this.#isGzip);
  }

  #readMessage(): boolean {
    const { maxPayload } = this.#port.limits;
    const head = this.#head ?? this.#bytes.take(HEAD_SIZE);
    if (head === undefined) return false;
    const [flags = 0, first = 0, second = 0, third = 0, fourth = 0] = head;
    const length = first * 2 ** 24 + ((second << 16) | (third << 8) | fourth);
    if (length > maxPayload) throw oversized(maxPayload);
    if (flags & COMPRESSED && !this.#isGzip) throw protocolError("a message is compressed, with no encoding named");
    const message = this.#bytes.take(length);
    this.#head = message === undefined ? head : undefined;
    if (message === undefined) return false;
    if (flags & COMPRESSED && length > 0)
      this.#inflate(message, flags - COMPRESSED).catch((error) => this.#fail(error));
    else this.#consumer.onMessage(message, flags & ~COMPRESSED);
    return true;
  }

  async #inflate(packed: Uint8Array, flags: number): Promise<void> {
    const { limits, platform, account } = this.#port;
    const inflated = new ByteReader();
    let held = packed.length;
    this.#state = "inflating";
    account.hold("buffered", held);
    const isGzip = await platform.gzip
      ?.decompress(packed, (chunk) => {
        if (inflated.held + chunk.length > limits.maxPayload) throw oversized(limits.maxPayload);
        inflated.append(chunk);
        held += chunk.length;
        account.hold("buffered", chunk.length);
        this.#admit(this.#counted, true);
      })
      .finally(() => account.release("buffered", held));
    if (this.#state !== "inflating") return;
    if (!isGzip) throw protocolError("a compressed message is not gzip");
    this.#state = "reading";
    this.#lastHeardAt = now();
    this.#consumer.onMessage(inflated.takeAll(), flags);
    if (this.#isPaused) this.#read();
    else this.#resume();
  }

  #end(trailers: HeaderMap): void {
    if (this.#head !== undefined || this.#bytes.held > 0) throw protocolError("the body ends inside a message");
    this.#consumer.onEnd(trailers);
  }

  #fail(error: unknown): void {
    this.stop();
    this.#consumer.onFailure(error);
  }

  #count(bytes: number): void {
    if (bytes !== this.#counted) this.#port.account.hold("buffered", bytes - this.#counted);
    this.#counted = bytes;
  }

  #admit(bytes: number, holdsMore = false): void {
    this.#count(bytes);
    if (bytes === 0 && !holdsMore) return;
    const refusal = this.#port.account.admit(this.#consumer.isWaiting ? "request" : "frame");
    if (refusal !== undefined) throw refusal;
  }

  #watchForStall(): void {
    const { frameTimeoutMs } = this.#port.limits;
    const isOwed = (): boolean =>
      this.#state === "reading" &&
      !this.#isPaused &&
      (this.#head !== undefined || this.#bytes.held > 0 || this.#consumer.isWaiting);
    if (this.#stallTimer !== undefined || !isOwed()) return;
    this.#stallTimer = new Timer(frameTimeoutMs - Math.floor(now() - this.#lastHeardAt), () => {
      this.#stallTimer = undefined;
      if (!isOwed() || now() - this.#lastHeardAt < frameTimeoutMs) this.#watchForStall();
      else
        this.#fail(
          new RpcError(Status.DeadlineExceeded, `The body was silent for frameTimeoutMs (${frameTimeoutMs} ms)`),
        );
    });
  }
}
