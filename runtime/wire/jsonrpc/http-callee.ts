import type { Metadata } from "../../codec/metadata.js";
import { encodeUtf8 } from "../../codec/utf8.js";
import type { HttpService, LinkPort, ServerHttpStream, Wire, WireTraits } from "../../contracts.js";
import { closing } from "../../errors/refusals.js";
import { messageOf, RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { now } from "../../support/timer.js";
import { NO_BYTES } from "../../transport/byte-reader.js";
import { readBody, sendResponse } from "../../transport/http/body.js";
import { asHeaders, sizeOfHeaders, TIMEOUT_HEADER } from "../../transport/http/headers.js";
import { appendHeader } from "../../transport/http/repeated-headers.js";
import { Callee, type Delivery } from "./callee.js";
import { errorResponse, type Fault, INVALID_REQUEST, PARSE_ERROR, systemFault } from "./errors.js";
import { JsonRpcFormat } from "./format.js";
import { namesOtherCharset } from "./json-text.js";
import { heldSize, type Message, parseMessage } from "./message.js";
import { TRAITS } from "./traits.js";

/** A page can send none of these to another origin without asking first, which is what keeps CORS off. */
const JSON_TYPE = /^application\/(json|json-rpc|jsonrequest)\s*(;|$)/i;
/** HTTP requires one with every 401. A browser asks the user for no password on this one. */
const CHALLENGE = 'Bearer realm="rpc"';

const HTTP_STATUSES: Readonly<Record<number, number>> = {
  [Status.TooLarge]: 413,
  [Status.Unauthenticated]: 401,
  [Status.Denied]: 403,
  [Status.Invalid]: 400,
  [Status.DeadlineExceeded]: 408,
  [Status.Busy]: 429,
  [Status.Unavailable]: 503,
};

const SERVING_TRAITS: WireTraits = { ...TRAITS, name: "JSON-RPC over HTTP", kinds: [], interleaves: true };

export const httpService: HttpService = {
  usage: "Send JSON-RPC with POST, in UTF-8, with Content-Type: application/json",
  routesByPath: false,
  accepts: (type) => JSON_TYPE.test(type) && !namesOtherCharset(type),
  refuse: (stream, status, message) =>
    refuse(stream, status, { ...INVALID_REQUEST, data: JSON.stringify({ message }) }),
  serve(link, stream) {
    // Until all of the response has left.
    link.setBusy(true);
    link.open(new HttpCallee(link, stream));
  },
};

function refuse(stream: ServerHttpStream, status: number, fault: Fault): void {
  stream.responseHeaders["content-type"] = "application/json";
  stream.respond(status);
  stream.finish(encodeUtf8(errorResponse("null", fault)), undefined);
}

/** A notification that turns out not to fit has no response to say so in, so its room is asked for beforehand. */
function sizeIfNotification({ envelopes: [first], isBatch }: Message, metadataSize: number): number {
  return first === undefined || isBatch || (first.members.id ?? null) !== null
    ? 0
    : heldSize(first.text) + metadataSize;
}

/** The serving end of JSON-RPC over HTTP. Each request is a link of its own, which ends with its last call. */
class HttpCallee implements Wire {
  readonly traits: WireTraits = SERVING_TRAITS;
  readonly format: JsonRpcFormat;
  readonly #link: LinkPort;
  readonly #stream: ServerHttpStream;
  readonly #arrivedAt = now();
  /** Only from `serving` on may a call have run. */
  #state: "reading" | "draining" | "serving" | "answered" = "reading";

  constructor(link: LinkPort, stream: ServerHttpStream) {
    this.format = new JsonRpcFormat(link.limits);
    this.#link = link;
    this.#stream = stream;
  }

  start(): void {
    const link = this.#link;
    // Nobody can call it, so it is not one of the server's connections.
    link.retire(undefined);
    readBody(link, this.#stream, this.#stream.request).then(
      (bytes = NO_BYTES) => link.ended || this.#serve(bytes),
      (error) => (error instanceof RpcError ? link.end(error) : link.lose(messageOf(error), error)),
    );
  }

  send(): void {}

  drain(): void {
    if (this.#state === "reading") this.#state = "draining";
  }

  explain(cause: RpcError): RpcError {
    return cause;
  }

  finish(cause: RpcError | undefined): void {
    const stream = this.#stream;
    if (this.#state === "answered") return;
    if (this.#state === "serving" || cause === undefined || cause.status === Status.ReadFailed) {
      stream.reset();
      return;
    }
    const error = cause.status === Status.Cancelled ? closing("The server") : cause;
    const headers = stream.responseHeaders;
    if (error.retryAfterMs !== undefined) headers["retry-after"] = String(Math.ceil(error.retryAfterMs / 1000));
    if (error.status === Status.Unauthenticated) headers["www-authenticate"] = CHALLENGE;
    refuse(stream, HTTP_STATUSES[error.status] ?? 500, systemFault(error));
  }

  #serve(bytes: Uint8Array): void {
    const link = this.#link;
    const message = parseMessage(bytes, link.limits);
    if (message instanceof RpcError) {
      link.end(message);
    } else if (message === undefined) {
      this.#respond(errorResponse("null", PARSE_ERROR));
    } else {
      const isClosing = this.#state === "draining";
      const metadataSize = Math.ceil(sizeOfHeaders(this.#stream.request.headers) / (message.envelopes.length || 1));
      const refusal = isClosing
        ? closing("The server")
        : link.account.admit("call", sizeIfNotification(message, metadataSize));
      if (refusal === undefined) this.#state = "serving";
      new Callee(link, false).serve(message, this.#delivery(refusal, metadataSize));
    }
  }

  /** Made apart from the message, which its functions would otherwise keep alive. */
  #delivery(refusal: RpcError | undefined, metadataSize: number): Delivery {
    const { headers } = this.#stream.request;
    const timeout = headers[TIMEOUT_HEADER] ?? "";
    return {
      refusal,
      // Refused as a whole, since a notification has no response of its own to say so in.
      respond: (text) => (refusal === undefined ? this.#respond(text) : this.#link.end(refusal)),
      metadata: headers,
      metadataSize,
      sendMetadata: (metadata) => this.#addHeaders(metadata),
      timeoutMs: /^\d+$/.test(timeout) ? Number(timeout) - (now() - this.#arrivedAt) : undefined,
    };
  }

  #addHeaders(metadata: Metadata): void {
    try {
      const { "set-cookie": cookie, ...others } = asHeaders(metadata);
      Object.assign(this.#stream.responseHeaders, others);
      if (cookie !== undefined) appendHeader(this.#stream.responseHeaders, "set-cookie", cookie);
    } catch (error) {
      // As `Invalid` it would reach the caller, who is not at fault.
      throw new TypeError(messageOf(error));
    }
  }

  #respond(text: string | undefined): void {
    const link = this.#link;
    const stream = this.#stream;
    if (text !== undefined) stream.responseHeaders["content-type"] = "application/json";
    const body = text === undefined ? undefined : encodeUtf8(text);
    sendResponse(link, stream, body === undefined ? 204 : 200, body).then(() => this.#finishWhenSent());
  }

  async #finishWhenSent(): Promise<void> {
    this.#state = "answered";
    await this.#stream.closed;
    // Notifications may still be running, and a closing server waits for those.
    this.#link.drain();
    this.#link.setBusy(false);
  }
}
