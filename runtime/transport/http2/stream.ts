import type { Http2Stream, IncomingHttpHeaders } from "node:http2";
import { addAbortSignal } from "node:stream";
import type { HeaderMap, HttpStream } from "../../contracts.js";
import { type Deferred, deferred, ignore } from "../../support/deferred.js";
import { headerMap } from "../header-map.js";
import { takeHeaders } from "./session.js";

const NO_TRAILERS = Object.freeze(headerMap());
const cancelled = AbortSignal.abort();

/** What both ends do alike with a stream of node:http2. Its compatibility layer would add a third to a call's time. */
export abstract class Http2Body<Stream extends Http2Stream> implements HttpStream {
  protected readonly stream: Stream;
  #trailers: HeaderMap | undefined;
  #reading: Deferred<HeaderMap> | undefined;
  #consume: (chunk: Uint8Array) => void = ignore;
  #drained: Deferred<void> | undefined;

  constructor(stream: Stream) {
    this.stream = stream;
    stream.on("error", ignore);
    stream.on("trailers", (trailers: IncomingHttpHeaders) => {
      this.#trailers = takeHeaders(trailers);
      // Nothing can follow them, and Node takes a while to say so.
      if (stream.readableLength === 0) this.#endReading(true);
    });
    stream.on("end", () => this.#endReading(true));
    stream.on("close", () => {
      this.#endReading(false);
      this.#drained?.resolve();
      this.onClose();
      // The engine frees Node's stream late, and would keep the whole call for as long through these.
      stream.removeAllListeners().on("error", ignore);
      this.#consume = ignore;
    });
  }

  read(take: (chunk: Uint8Array) => void): Promise<HeaderMap> {
    const { stream } = this;
    const reading = deferred<HeaderMap>();
    this.#reading = reading;
    this.#consume = take;
    if (stream.readableEnded || stream.destroyed) this.#endReading(stream.readableEnded);
    else stream.on("data", (chunk: Uint8Array) => this.#take(chunk));
    return reading.promise;
  }

  pause(): void {
    this.stream.pause();
  }

  resume(): void {
    this.stream.resume();
  }

  write(chunk: Uint8Array): Promise<unknown> | undefined {
    const { stream } = this;
    if (!stream.writable || chunk.length === 0 || stream.write(chunk)) return undefined;
    if (this.#drained === undefined) {
      this.#drained = deferred();
      stream.once("drain", () => {
        this.#drained?.resolve();
        this.#drained = undefined;
      });
    }
    return this.#drained.promise;
  }

  abstract finish(lastChunk: Uint8Array | undefined, trailers: HeaderMap | undefined): void;

  /** This sends `CANCEL` alone. `close` would end the body first, as if it were whole. */
  reset(): void {
    if (!this.stream.destroyed) addAbortSignal(cancelled, this.stream);
  }

  protected abstract onClose(): void;
  /** Node also ends the body of a stream that was reset. */
  protected abstract get wasCut(): boolean;
  protected abstract cutError(): Error;

  #take(chunk: Uint8Array): void {
    try {
      if (this.#reading !== undefined) this.#consume(chunk);
    } catch (error) {
      this.#reading?.reject(error);
      this.#reading = undefined;
    }
  }

  #endReading(hasEnded: boolean): void {
    if (this.#reading === undefined) return;
    // A session that closes takes its streams with it, although a slow reader may have yet to see all that came.
    const rest: Uint8Array | null = hasEnded ? null : this.stream.removeAllListeners("data").read();
    if (rest !== null) this.#take(rest);
    const isWhole = this.#trailers !== undefined || (hasEnded && !this.wasCut);
    if (isWhole) this.#reading?.resolve(this.#trailers ?? NO_TRAILERS);
    else this.#reading?.reject(this.cutError());
    this.#reading = undefined;
  }
}
