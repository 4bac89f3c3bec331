import { TRACE_KEYS } from "../../codec/metadata.js";
import { encodeUtf8 } from "../../codec/utf8.js";
import type {
  AttemptFailure,
  HeaderMap,
  HttpClient,
  LinkPort,
  OutgoingPort,
  StartOnHttp,
  Wire,
  WireOptions,
  WireTraits,
} from "../../contracts.js";
import { messageOf, RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { ignore } from "../../support/deferred.js";
import { Queue, type Queued } from "../../support/queue.js";
import { NO_BYTES } from "../../transport/byte-reader.js";
import { type Posting, post } from "../../transport/http/body.js";
import { asHeaders, retryAfterMsOf, TIMEOUT_HEADER } from "../../transport/http/headers.js";
import { CHECK_WIRE, wireHint } from "../../transport/http/wrong-wire.js";
import { Caller, type RequestBatch, textOfBatch } from "./caller.js";
import { type Dialect, type DialectName, dialectOf } from "./dialect.js";
import { JsonRpcFormat } from "./format.js";
import { parseMessage } from "./message.js";
import { TRAITS } from "./traits.js";

/** For an answer that is not JSON-RPC. A proxy's 502, 503 or 504 may come after the call has run. */
const HTTP_STATUSES: Readonly<Record<number, number>> = {
  401: Status.Unauthenticated,
  403: Status.Denied,
  413: Status.TooLarge,
  429: Status.Busy,
  431: Status.TooLarge,
  500: Status.HandlerFailed,
  502: Status.ReadFailed,
  503: Status.ReadFailed,
  504: Status.ReadFailed,
};

export function dialOverHttp(name: DialectName): (options: WireOptions) => StartOnHttp {
  return (options) => (link, client) =>
    link.open(new HttpCaller(link, client, dialectOf(name, options), options.compression !== undefined));
}

/** The calling end of JSON-RPC over HTTP. Its link stands for one server, and each message is a request of its own. */
class HttpCaller implements Wire {
  readonly traits: WireTraits = { ...TRAITS, metadata: true };
  readonly format: JsonRpcFormat;
  readonly #link: LinkPort;
  readonly #client: HttpClient;
  readonly #caller: Caller;
  readonly #compress: boolean;
  readonly #postings = new Queue<Posting & Queued>();
  #hasWarned = false;

  constructor(link: LinkPort, client: HttpClient, dialect: Dialect, compress: boolean) {
    this.format = new JsonRpcFormat(link.limits);
    this.#link = link;
    this.#client = client;
    this.#compress = compress;
    this.#caller = new Caller(link, this.format, dialect, (batch) => this.#post(batch));
  }

  start(): void {}

  drain(): void {}

  explain(cause: RpcError): RpcError {
    return cause;
  }

  send(call: OutgoingPort): void {
    const metadata = call.metadataToSend;
    const own = metadata ? Object.entries(asHeaders(metadata)).filter(([name]) => !TRACE_KEYS.includes(name)) : [];
    this.#caller.send(call, own.length === 0 ? "" : JSON.stringify(own.sort()));
  }

  finish(): void {
    for (const { abort } of this.#postings) abort();
  }

  async #post(batch: RequestBatch): Promise<void> {
    const link = this.#link;
    const calls = [...batch.requests].map(({ call }) => call);
    const headers = asHeaders(calls[0]?.metadataToSend);
    const timeLeftMs = calls.reduce((most, call) => Math.max(most, call.timeLeftMs ?? Infinity), 0);
    if (!this.#client.isPage && timeLeftMs < Infinity) headers[TIMEOUT_HEADER] = String(Math.ceil(timeLeftMs));
    headers.accept ??= "application/json";
    headers["content-type"] = "application/json";
    let isSent = false;
    const posting: Posting & Queued = post(link, this.#client, {
      path: "",
      headers,
      body: encodeUtf8(textOfBatch(batch)),
      compress: this.#compress ? "large" : "none",
      onSending() {
        isSent = true;
        for (const { call } of batch.requests) call.sending();
      },
    });
    this.#postings.add(posting);
    batch.onLeave = (): void => {
      if (batch.requests.size === 0) posting.abort();
    };
    try {
      const answered = await posting.answer;
      batch.onLeave = ignore;
      this.#warnOfDropped(headers, answered.headers);
      if (!link.ended) this.#receive(batch, answered);
    } catch (cause) {
      if (link.ended || batch.requests.size === 0) return;
      if (cause instanceof RpcError && cause.name === "TooLarge" && isSent) return this.#end(batch, cause);
      // Node's parser has met something else than HTTP/1, as from a gRPC server.
      const hint = (cause as { code?: unknown } | undefined)?.code === "HPE_INVALID_CONSTANT" ? CHECK_WIRE : "";
      const message = `The request to ${link.peer.address} failed (${messageOf(cause)})${hint}`;
      const error = new RpcError(isSent ? Status.ReadFailed : Status.Unavailable, message, { cause });
      if (isSent) this.#end(batch, error, "lost");
      else this.#leave(batch, error, "refused");
    } finally {
      this.#postings.delete(posting);
    }
  }

  #receive(batch: RequestBatch, { status, headers, body = NO_BYTES }: Awaited<Posting["answer"]>): void {
    const link = this.#link;
    for (const { call } of batch.requests) call.receiveMetadata(headers);
    const message = parseMessage(body, link.limits);
    if (message instanceof RpcError) throw message;
    let general: RpcError | undefined;
    for (const envelope of message?.envelopes ?? []) {
      const request = this.#caller.find(envelope.members.id);
      if (request?.batch === batch) this.#caller.answer(request, envelope);
      // A gateway's own `{ "error": … }` has no id, and says less than its status.
      else if ("id" in envelope.members) general ??= this.#caller.generalFailure(envelope);
    }
    if (status >= 200 && status < 300 && general === undefined) {
      for (const request of batch.requests) {
        if (request.id !== undefined) continue;
        this.#caller.forget(request);
        request.call.written();
      }
    }
    if (batch.requests.size === 0) return;
    const text = `${link.peer.address} answered HTTP ${status}, with no JSON-RPC response to this call${wireHint(status)}`;
    const retryAfterMs = status === 429 || status > 501 ? retryAfterMsOf(headers) : undefined;
    const error = general ?? new RpcError(HTTP_STATUSES[status] ?? Status.ProtocolMismatch, text, { retryAfterMs });
    // A closing server still accepts sockets, so dialling does not pace a call that it has refused before.
    const isRepeat = [...batch.requests].some(({ call }) => call.attempts > 0);
    if (error.name === "Unavailable") this.#leave(batch, error, isRepeat ? "shed" : "refused");
    else if (error.name === "Busy") this.#end(batch, error, "shed");
    else this.#end(batch, error, error.name === "ReadFailed" ? "bounced" : undefined);
  }

  /** The server cannot know that a header was dropped on the way, so it is for this end to say. */
  #warnOfDropped(sent: HeaderMap, { server = "" }: HeaderMap): void {
    const key = /^(nginx|openresty)/.test(server)
      ? Object.keys(sent).find((name) => /[^a-z\d-]/.test(name))
      : undefined;
    if (key === undefined || this.#hasWarned) return;
    this.#hasWarned = true;
    const setting = /^[\w-]+$/.test(key) ? "underscores_in_headers on" : "ignore_invalid_headers off";
    this.#link.log("warn", `nginx drops the metadata "${key}" unless it has ${setting}`, { key });
  }

  /** This server takes no more, so new calls look for another. Those that it is running go on. */
  #leave(batch: RequestBatch, error: RpcError, failure: AttemptFailure): void {
    this.#link.retire(error);
    this.#end(batch, error, failure);
    this.#link.drain();
  }

  #end(batch: RequestBatch, error: RpcError, failure?: AttemptFailure): void {
    for (const request of batch.requests) {
      const { call } = request;
      this.#caller.forget(request);
      if (failure !== undefined) call.failAttempt(failure, error);
      else call.fail(error);
    }
  }
}
