import type { IncomingHttpHeaders, ServerHttp2Stream, ServerStreamResponseOptions } from "node:http2";
import type { HeaderMap, HttpRequest, ServerHttpStream } from "../../contracts.js";
import { deferred } from "../../support/deferred.js";
import { headerMap } from "../header-map.js";
import { splitRepeated } from "../http/repeated-headers.js";
import { takeHeaders } from "./session.js";
import { Http2Body } from "./stream.js";

/** A request to one of our own ports, over HTTP/2. */
export class Http2ServerStream extends Http2Body<ServerHttp2Stream> implements ServerHttpStream {
  readonly request: HttpRequest;
  readonly responseHeaders: HeaderMap = headerMap();
  readonly #closed = deferred<boolean>();
  #response: "unsent" | "begun" | "finished" = "unsent";
  #status = 200;
  #trailers: HeaderMap | undefined;

  constructor(stream: ServerHttp2Stream, given: IncomingHttpHeaders) {
    super(stream);
    const { ":method": method = "", ":path": target = "", ":authority": authority } = given;
    const headers = takeHeaders(given);
    const query = target.indexOf("?");
    if (authority !== undefined) headers.host ??= authority;
    this.request = { method, path: query < 0 ? target : target.slice(0, query), headers, isDecoded: false };
  }

  get closed(): Promise<boolean> {
    return this.#closed.promise;
  }

  respond(status: number): void {
    this.#status = status;
  }

  override write(chunk: Uint8Array): Promise<unknown> | undefined {
    return this.#begin(false, true) ? super.write(chunk) : undefined;
  }

  finish(lastChunk: Uint8Array | undefined, trailers: HeaderMap | undefined): void {
    const { stream } = this;
    if (lastChunk !== undefined && trailers === undefined && this.#response === "unsent") {
      this.responseHeaders["content-length"] = `${lastChunk.length}`;
    }
    const hasNoBody = lastChunk === undefined && trailers === undefined;
    if (!this.#begin(hasNoBody, trailers !== undefined)) return;
    this.#response = "finished";
    this.#trailers = trailers;
    // The head of an empty response has ended it, and so has any that answers `HEAD`.
    if (stream.writable) stream.end(lastChunk);
    if (stream.readableEnded) return;
    stream.resume();
    if (stream.writableFinished) this.#stopUpload();
    else stream.once("finish", () => this.#stopUpload());
  }

  protected onClose(): void {
    this.#closed.resolve(this.#response === "finished");
  }

  protected get wasCut(): boolean {
    return this.stream.aborted;
  }

  protected cutError(): Error {
    return new Error("aborted");
  }

  /** Sends the head unless it has gone, and returns whether the body is open for writing. */
  #begin(endStream: boolean, waitForTrailers: boolean): boolean {
    const { stream } = this;
    if (stream.closed || stream.destroyed) return false;
    if (this.#response !== "unsent") return this.#response === "begun";
    this.#response = "begun";
    if (waitForTrailers) stream.on("wantTrailers", () => stream.sendTrailers(splitRepeated(this.#trailers ?? {})));
    this.responseHeaders[":status"] = `${this.#status}`;
    // No cache keeps a response that may have trailers, so that needs no date.
    stream.respond(splitRepeated(this.responseHeaders), {
      endStream,
      waitForTrailers,
      sendDate: !waitForTrailers,
    } as ServerStreamResponseOptions);
    return true;
  }

  /** A caller that is still sending is told to stop. Node sends trailers a turn late, and this must follow them. */
  #stopUpload(): void {
    const { stream } = this;
    const whenSent = (): void => {
      if (stream.closed || stream.destroyed) return;
      if (stream.state.localClose === 1) stream.close();
      else setTimeout(whenSent, 10).unref();
    };
    setImmediate(whenSent);
  }
}
