import type { Setback } from "../../call/dispatcher.js";
import type { OutgoingCall } from "../../call/outgoing-call.js";
import type { Wire } from "../../call/wire.js";
import { TRACE_KEYS } from "../../codec/metadata.js";
import { messageOf, RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import type { PeerLink } from "../../link/link.js";
import { ignore } from "../../support/deferred.js";
import { log } from "../../support/log.js";
import { asHeaders, type HeaderMap, TIMEOUT_HEADER } from "../../transport/http/headers.js";
import type { HttpAnswer, HttpSender } from "../../transport/http/sender.js";
import { Caller, type Parcel, textOfParcel } from "./caller.js";
import type { Dialect } from "./dialect.js";
import { JsonRpcFormat } from "./format.js";
import { parseMessage } from "./message.js";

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

export function openOverHttp(link: PeerLink, sender: HttpSender, dialect: Dialect): void {
  const format = new JsonRpcFormat(link.endpoint.limits);
  link.open(new HttpCaller(link, sender, format, dialect), format);
}

/** The calling end of JSON-RPC over HTTP. Its link stands for one server, and each message is a request of its own. */
class HttpCaller implements Wire {
  readonly #link: PeerLink;
  readonly #sender: HttpSender;
  readonly #caller: Caller;
  readonly #aborts = new Set<() => void>();
  #hasWarned = false;

  constructor(link: PeerLink, sender: HttpSender, format: JsonRpcFormat, dialect: Dialect) {
    this.#link = link;
    this.#sender = sender;
    this.#caller = new Caller(link, format, dialect, (parcel) => this.#post(parcel));
  }

  send(call: OutgoingCall): void {
    const own = Object.entries(asHeaders(call.metadataToSend)).filter(([name]) => !TRACE_KEYS.includes(name));
    this.#caller.send(call, JSON.stringify(own.sort()));
  }

  finish(): void {
    for (const abort of this.#aborts) abort();
  }

  async #post(parcel: Parcel): Promise<void> {
    const link = this.#link;
    const calls = [...parcel.requests].map(({ call }) => call);
    const headers = asHeaders(calls[0]?.metadataToSend);
    const timeLeftMs = calls.reduce((most, call) => Math.max(most, call.timeLeftMs ?? Infinity), 0);
    if (this.#sender.sendsDeadlines && timeLeftMs < Infinity) headers[TIMEOUT_HEADER] = String(Math.ceil(timeLeftMs));
    let isSent = false;
    const { answer, abort } = this.#sender.post(textOfParcel(parcel), headers, () => {
      isSent = true;
      for (const { call } of parcel.requests) call.sending();
    });
    this.#aborts.add(abort);
    parcel.onLeave = (): void => {
      if (parcel.requests.size === 0) abort();
    };
    try {
      const answered = await answer;
      parcel.onLeave = ignore;
      this.#warnOfDropped(headers, answered.headers);
      if (!link.ended) this.#receive(parcel, answered);
    } catch (cause) {
      if (link.ended || parcel.requests.size === 0) return;
      if (cause instanceof RpcError && isSent) return this.#end(parcel, cause);
      const message = `The request to ${link.address} failed (${messageOf(cause)})`;
      const error = new RpcError(isSent ? Status.ReadFailed : Status.Unavailable, message, { cause });
      if (isSent) this.#end(parcel, error, "lost");
      else this.#leave(parcel, error, "refused");
    } finally {
      this.#aborts.delete(abort);
    }
  }

  #receive(parcel: Parcel, { status, headers, body }: HttpAnswer): void {
    const link = this.#link;
    for (const { call } of parcel.requests) call.receiveMetadata(headers);
    const message = parseMessage(body, link.endpoint.limits);
    if (message instanceof RpcError) throw message;
    let general: RpcError | undefined;
    for (const envelope of message?.envelopes ?? []) {
      const request = this.#caller.pending.get(envelope.members.id);
      if (request?.parcel === parcel) this.#caller.answer(request, envelope);
      // A gateway's own `{ "error": … }` has no id, and says less than its status.
      else if ("id" in envelope.members) general ??= this.#caller.generalFailure(envelope);
    }
    if (status >= 200 && status < 300 && general === undefined) {
      for (const request of parcel.requests) {
        if (request.id !== undefined) continue;
        this.#caller.forget(request);
        request.call.written();
      }
    }
    if (parcel.requests.size === 0) return;
    const text = `${link.address} answered HTTP ${status}, with no JSON-RPC response to this call`;
    const retryAfterMs = status === 429 || status > 501 ? delayOf(headers["retry-after"]) : undefined;
    const error = general ?? new RpcError(HTTP_STATUSES[status] ?? Status.ProtocolMismatch, text, { retryAfterMs });
    // A closing server still accepts sockets, so dialling does not pace a call that it has refused before.
    const isRepeat = [...parcel.requests].some(({ call }) => call.attempts > 0);
    if (error.name === "Unavailable") this.#leave(parcel, error, isRepeat ? "shed" : "refused");
    else if (error.name === "Busy") this.#end(parcel, error, "shed");
    else this.#end(parcel, error, error.name === "ReadFailed" ? "bounced" : undefined);
  }

  /** The server cannot know that a header was dropped on the way, so it is for this end to say. */
  #warnOfDropped(sent: HeaderMap, { server = "" }: HeaderMap): void {
    const key = /^(nginx|openresty)/.test(server)
      ? Object.keys(sent).find((name) => /[^a-z\d-]/.test(name))
      : undefined;
    if (key === undefined || this.#hasWarned) return;
    this.#hasWarned = true;
    const setting = /^[\w-]+$/.test(key) ? "underscores_in_headers on" : "ignore_invalid_headers off";
    const { endpoint, address } = this.#link;
    log(endpoint.logger, "warn", { peer: address, key }, `nginx drops the metadata "${key}" unless it has ${setting}`);
  }

  /** This server takes no more, so new calls look for another. Those that it is running go on. */
  #leave(parcel: Parcel, error: RpcError, setback: Setback): void {
    this.#link.retire(error);
    this.#end(parcel, error, setback);
    this.#link.close({ graceMs: Infinity });
  }

  #end(parcel: Parcel, error: RpcError, setback?: Setback): void {
    for (const request of parcel.requests) {
      const { call } = request;
      this.#caller.forget(request);
      if (setback !== undefined) call.setBack(setback, error);
      else call.fail(error);
    }
  }
}

/** `Retry-After` is a number of seconds, or a date. */
function delayOf(retryAfter = ""): number | undefined {
  const delayMs = retryAfter.endsWith("GMT") ? Date.parse(retryAfter) - Date.now() : Number(retryAfter || NaN) * 1000;
  return delayMs >= 0 ? delayMs : undefined;
}
