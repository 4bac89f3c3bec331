import type { Http2Stream, IncomingHttpHeaders } from "node:http2";
import { addAbortSignal } from "node:stream";
import type { HeaderMap, HttpStream } from "../../contracts.js";
import { type Deferred, deferred, ignore } from "../../support/deferred.js";
import { headerMap } from "../header-map.js";

const NO_TRAILERS = Object.freeze(headerMap());
const cancelled = AbortSignal.abort();

interface Reading extends Deferred<HeaderMap> {
  readonly take: (chunk: Uint8Array) => void;
}

/** What both ends do alike with a stream of node:http2. Its compatibility layer would add a third to a call's time. */
export abstract class Http2Body<Stream extends Http2Stream> implements HttpStream {
  protected readonly stream: Stream;
  #trailers: HeaderMap | undefined;
  #reading: Reading | undefined;
  #drained: Deferred<void> | undefined;

  constructor(stream: Stream) {
    this.stream = stream;
    stream.on("error", ignore);
    stream.on("trailers", (trailers: IncomingHttpHeaders) => {
      this.#trailers = headerMap(Object.entries(trailers));
    });
    stream.on("close", () => {
      this.#endReading(false);
      this.#drained?.resolve();
      this.onClose();
    });
  }

  read(take: (chunk: Uint8Array) => void): Promise<HeaderMap> {
    const { stream } = this;
    const reading = Object.assign(deferred<HeaderMap>(), { take });
    this.#reading = reading;
    if (stream.destroyed) this.#endReading(false);
    else stream.on("data", (chunk: Uint8Array) => this.#take(chunk)).on("end", () => this.#endReading(true));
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
      this.#reading?.take(chunk);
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
