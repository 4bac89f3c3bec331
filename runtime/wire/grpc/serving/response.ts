import type { Metadata } from "../../../codec/metadata.js";
import type { HeaderMap, LinkPort, ServerHttpStream } from "../../../contracts.js";
import { messageOf } from "../../../errors/rpc-error.js";
import { headerMap } from "../../../transport/header-map.js";
import { sendResponse } from "../../../transport/http/body.js";
import { acceptsGzip, isGzip, sizeOfHeaders } from "../../../transport/http/headers.js";
import { appendHeader } from "../../../transport/http/repeated-headers.js";
import { EnvelopeWriter } from "../envelope-writer.js";
import { metadataAsHeaders } from "../metadata.js";
import type { Outcome } from "../outcome.js";
import type { ServingDialect } from "./dialect.js";

/** The answer to one request: its head, its messages and its outcome. */
export class Response {
  /** The metadata that goes with the outcome. */
  readonly trailers: HeaderMap = headerMap();
  readonly writer: EnvelopeWriter;
  readonly #link: LinkPort;
  readonly #stream: ServerHttpStream;
  readonly #dialect: ServingDialect;
  /** From `begun` on, the head may have left. */
  #state: "bare" | "annotated" | "begun" = "bare";
  #lone: Uint8Array | undefined;

  constructor(
    link: LinkPort,
    stream: ServerHttpStream,
    dialect: ServingDialect,
    compress: boolean,
    onRoom: () => void,
  ) {
    const { request, responseHeaders } = stream;
    const { encodingHeader, acceptHeader, hasEnvelopes } = dialect;
    const canGzip = hasEnvelopes && link.platform.gzip !== undefined;
    // Most clients offer gzip whether or not it would pay, so one that wants it shows that by using it.
    const compresses =
      canGzip && (isGzip(request.headers[encodingHeader]) || (compress && acceptsGzip(request.headers[acceptHeader])));
    this.#link = link;
    this.#stream = stream;
    this.#dialect = dialect;
    this.writer = new EnvelopeWriter(link, stream, compresses, onRoom);
    responseHeaders["content-type"] = dialect.contentType;
    if (canGzip && encodingHeader in request.headers) responseHeaders[acceptHeader] = "gzip";
    if (compresses) responseHeaders[encodingHeader] = "gzip";
  }

  /** A stream's head leaves at the end of the tick, and metadata that comes after that goes in the trailers. */
  addMetadata(metadata: Metadata, isTrailing: boolean, isStream: boolean): void {
    const isLeading = !isTrailing && this.#state !== "begun";
    const headers = isLeading ? this.#stream.responseHeaders : this.trailers;
    try {
      const added = metadataAsHeaders(metadata, sizeOfHeaders(headers));
      if (!isLeading && "set-cookie" in added)
        throw new TypeError("A cookie can be set only in a response's head, not in trailers");
      for (const [name, value] of Object.entries(added)) appendHeader(headers, name, value);
    } catch (error) {
      // As `Invalid` it would reach the caller, who is not at fault.
      throw new TypeError(messageOf(error));
    }
    if (!isLeading || this.#state === "annotated") return;
    this.#state = "annotated";
    if (!isStream) return;
    this.#link.platform.afterMicrotasks(() => {
      this.#state = "begun";
      this.writer.flushSoon();
    });
  }

  sendItem(message: Uint8Array): void {
    this.#state = "begun";
    this.writer.send(message);
  }

  /** The one response, which leaves with the outcome. */
  setReply(message: Uint8Array): void {
    this.#state = "begun";
    if (this.#dialect.hasEnvelopes) this.writer.add(message);
    else this.#lone = message;
  }

  end(outcome: Outcome): void {
    const stream = this.#stream;
    const { status = 200, headers, last, trailers } = this.#dialect.ending(outcome, this.#state === "bare");
    if (headers !== undefined) Object.assign(stream.responseHeaders, headers);
    if (this.#dialect.hasEnvelopes) {
      stream.respond(status);
      if (last !== undefined) this.writer.add(last.bytes, last.flags);
      this.writer.finish(trailers);
    } else if (last !== undefined) {
      stream.respond(status);
      stream.finish(last.bytes, undefined);
    } else {
      sendResponse(this.#link, stream, status, this.#lone);
    }
    this.#lone = undefined;
  }
}
