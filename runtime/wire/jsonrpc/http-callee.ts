import type { Wire } from "../../call/wire.js";
import { copyMetadata } from "../../codec/metadata.js";
import { messageOf, RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { closing, type PeerLink } from "../../link/link.js";
import type { Arrival, Transport } from "../../link/transport.js";
import type { LinkState } from "../../model/call.js";
import { now, Timer } from "../../support/timer.js";
import { type Body, readBody } from "../../transport/http/body.js";
import { acceptsGzip, gunzipWithin, gzipIfLarge, isGzip } from "../../transport/http/gzip.js";
import { asHeaders, type HeaderMap, TIMEOUT_HEADER } from "../../transport/http/headers.js";
import { Callee } from "./callee.js";
import { errorResponse, INVALID_REQUEST, PARSE_ERROR, systemFault } from "./errors.js";
import { JsonRpcFormat } from "./format.js";
import { namesOtherCharset } from "./json-text.js";
import { parseMessage } from "./message.js";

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

/** One request and the way to answer it, from node:http or from a fetch-style server. */
export interface HttpExchange extends Transport {
  readonly method: string;
  readonly headers: HeaderMap;
  readonly arrival: Arrival;
  readonly state?: LinkState | undefined;
  readonly body: Body;
  /** Set when a framework has read the body, and undone its encoding. */
  readonly isDecoded?: boolean;
  respond(status: number, headers: HeaderMap, body?: Uint8Array): void;
  /** Calls back, at once if need be, when the caller has gone without its answer. */
  onDrop(listener: () => void): void;
}

/** What this wire needs of its server. */
interface Host {
  readonly closing: boolean;
  accept(arrival: Arrival, setUp: (link: PeerLink) => void): unknown;
}

export function serveOverHttp(host: Host, exchange: HttpExchange, isListed: (origin: string) => boolean): void {
  const { method, headers } = exchange;
  const { origin, "content-type": type = "", "content-encoding": encoding = "identity" } = headers;
  const isShared = origin !== undefined && isListed(origin);
  const cors: HeaderMap = isShared
    ? { "access-control-allow-origin": origin, "access-control-expose-headers": "*", vary: "Origin" }
    : {};
  const refuse = (status: number, message: string, more?: HeaderMap): void => {
    const body = errorResponse("null", { ...INVALID_REQUEST, data: JSON.stringify({ message }) });
    exchange.respond(status, { ...cors, ...more, "content-type": "application/json" }, Buffer.from(body));
  };
  if (method === "OPTIONS" && isShared) {
    exchange.respond(204, {
      ...cors,
      "access-control-allow-methods": "POST",
      "access-control-allow-headers": headers["access-control-request-headers"] ?? "content-type",
      "access-control-max-age": "7200",
    });
  } else if (method !== "POST") {
    refuse(405, "Send JSON-RPC with POST", { allow: "POST" });
  } else if (!JSON_TYPE.test(type) || namesOtherCharset(type)) {
    refuse(415, "Send JSON-RPC in UTF-8, with Content-Type: application/json");
  } else if (!exchange.isDecoded && !isGzip(encoding) && !/^(identity)?$/i.test(encoding)) {
    refuse(415, "Content-Encoding must be gzip, or absent", { "accept-encoding": "gzip" });
  } else {
    host.accept(exchange.arrival, (link) => new HttpCallee(host, link, exchange, cors).start());
  }
}

/** The serving end of JSON-RPC over HTTP. Each request is a link of its own, which ends with its last call. */
class HttpCallee implements Wire {
  readonly mixesNotifications = true;
  /** Until all of the response has left. */
  busy = true;
  readonly #host: Host;
  readonly #link: PeerLink;
  readonly #exchange: HttpExchange;
  readonly #headers: HeaderMap;
  readonly #format: JsonRpcFormat;
  readonly #arrivedAt = now();
  #stallTimer: Timer | undefined;
  #hasRun = false;
  #isAnswered = false;

  constructor(host: Host, link: PeerLink, exchange: HttpExchange, headers: HeaderMap) {
    this.#host = host;
    this.#link = link;
    this.#exchange = exchange;
    this.#headers = headers;
    this.#format = new JsonRpcFormat(link.endpoint.limits);
  }

  start(): void {
    const link = this.#link;
    Object.assign(link.state, this.#exchange.state);
    link.attach(this.#exchange);
    link.open(this, this.#format);
    this.#exchange.onDrop(() => link.lose(`The request of ${link.address} was dropped`));
  }

  opened(): void {
    const link = this.#link;
    // Nobody can call it, so it is not one of the server's connections.
    link.retire(undefined);
    this.#readBody().then(
      (bytes) => this.#serve(bytes),
      (error) => (error instanceof RpcError ? link.end(error) : link.lose(messageOf(error), error)),
    );
  }

  send(): void {
    throw new RpcError(Status.Unsupported, "A caller over HTTP cannot be called");
  }

  finish(cause: RpcError | undefined): void {
    this.#stallTimer?.cancel();
    if (this.#isAnswered) return;
    if (this.#hasRun || cause === undefined || cause.status === Status.ReadFailed) {
      this.#exchange.destroy();
      return;
    }
    const error = cause.status === Status.Cancelled ? closing("The server") : cause;
    if (error.retryAfterMs !== undefined) this.#headers["retry-after"] = String(Math.ceil(error.retryAfterMs / 1000));
    if (error.status === Status.Unauthenticated) this.#headers["www-authenticate"] = CHALLENGE;
    this.#handOver(HTTP_STATUSES[error.status] ?? 500, Buffer.from(errorResponse("null", systemFault(error))));
  }

  /** Gives nothing for a body that claims to be gzip and is not. */
  async #readBody(): Promise<Uint8Array | undefined> {
    const link = this.#link;
    const { limits, load } = link.endpoint;
    const { body, headers, isDecoded } = this.#exchange;
    const watch = (): void => {
      const message = `The request was silent in the middle of its body for frameTimeoutMs (${limits.frameTimeoutMs} ms)`;
      this.#stallTimer?.cancel();
      this.#stallTimer = new Timer(limits.frameTimeoutMs, () =>
        link.end(new RpcError(Status.DeadlineExceeded, message)),
      );
    };
    watch();
    const bytes = await readBody(body, isDecoded ? undefined : headers["content-length"], limits.maxPayload, (size) => {
      if (link.ended) throw new Error("The request has been answered");
      watch();
      link.buffer(size);
      const refusal = load.refusal?.(link.bufferedBytes, false);
      if (refusal !== undefined) throw refusal;
    });
    this.#stallTimer?.cancel();
    return !isDecoded && isGzip(headers["content-encoding"]) ? gunzipWithin(bytes, limits.maxPayload) : bytes;
  }

  #serve(bytes: Uint8Array | undefined): void {
    const link = this.#link;
    if (link.ended) return;
    const { headers } = this.#exchange;
    link.buffer(-link.bufferedBytes);
    const refusal = this.#host.closing ? closing("The server") : link.endpoint.load.refusal?.(0, true);
    const message = bytes && parseMessage(bytes, link.endpoint.limits);
    if (message instanceof RpcError) {
      link.end(message);
    } else if (message === undefined) {
      this.#respond(errorResponse("null", PARSE_ERROR));
    } else {
      const timeout = headers[TIMEOUT_HEADER] ?? "";
      this.#hasRun = refusal === undefined;
      new Callee(link, this.#format, false).serve(message, {
        refusal,
        // Refused as a whole, since a notification has no response of its own to say so in.
        respond: (text) => (refusal === undefined ? this.#respond(text) : link.end(refusal)),
        metadata: () => copyMetadata(headers),
        sendMetadata: (metadata) => this.#addHeaders(metadata),
        timeoutMs: /^\d+$/.test(timeout) ? Number(timeout) - (now() - this.#arrivedAt) : undefined,
      });
    }
  }

  #addHeaders(metadata: HeaderMap): void {
    try {
      Object.assign(this.#headers, asHeaders(metadata));
    } catch (error) {
      // As `Invalid` it would reach the caller, who is not at fault.
      throw new TypeError(messageOf(error));
    }
  }

  async #respond(text: string | undefined): Promise<void> {
    const link = this.#link;
    const plain = text === undefined ? undefined : Buffer.from(text);
    link.buffer(plain?.length ?? 0);
    const packed = await (plain && acceptsGzip(this.#exchange.headers["accept-encoding"])
      ? gzipIfLarge(plain)
      : undefined);
    if (link.ended) return;
    if (packed !== undefined) this.#headers["content-encoding"] = "gzip";
    this.#handOver(plain === undefined ? 204 : 200, packed ?? plain);
    await this.#exchange.end();
    if (link.ended) return;
    this.busy = false;
    // Notifications may still be running, and a closing server waits for those.
    if (link.inbound.open.size === 0) link.end(undefined);
    else link.close({ graceMs: Infinity });
  }

  #handOver(status: number, body: Uint8Array | undefined): void {
    this.#isAnswered = true;
    if (body !== undefined) this.#headers["content-type"] = "application/json";
    this.#exchange.respond(status, this.#headers, body);
  }
}
