// The calling end of Connect.
import type { HeaderMap, HttpResponse, StartOnHttp, WireOptions } from "../../../contracts.js";
import { headerMap } from "../../../transport/header-map.js";
import { type Posting, post } from "../../../transport/http/body.js";
import { isGzip, mediaTypeOf } from "../../../transport/http/headers.js";
import { Caller, type NewExchange } from "../calling/caller.js";
import { type CallingDialect, EnvelopedExchange } from "../calling/enveloped-exchange.js";
import { Exchange } from "../calling/exchange.js";
import { inferredOutcome } from "../calling/failures.js";
import { toWire } from "../format.js";
import { metadataIn } from "../metadata.js";
import { type Outcome, protocolError } from "../outcome.js";
import { END_STREAM, parseObject, readEndStream, readError, TRAILER_PREFIX } from "./errors.js";

const LONGEST_TIMEOUT_MS = 9_999_999_999;

export function dialConnect(options: WireOptions): StartOnHttp {
  const newExchange: NewExchange = (session, call, route) =>
    call.method.kind === "unary" || call.method.kind === "notify"
      ? new UnaryExchange(session, call, route)
      : new EnvelopedExchange(session, call, route, streaming);
  return (link, client) => link.open(new Caller(link, client, options, "Connect", newExchange));
}

function addHeaders(headers: HeaderMap, type: string, timeLeftMs = Infinity): void {
  headers["content-type"] = type;
  headers["connect-protocol-version"] = "1";
  if (timeLeftMs <= LONGEST_TIMEOUT_MS) headers["connect-timeout-ms"] = `${Math.max(1, Math.ceil(timeLeftMs))}`;
}

function typeOf(prefix: string, isJson: boolean): string {
  return `application/${prefix}${isJson ? "json" : "proto"}`;
}

/** Gives the outcome of an answer that is not Connect's, and throws for one in another codec. */
function checkType({ status, headers }: HttpResponse, prefix: string, isJson: boolean): Outcome | undefined {
  const type = mediaTypeOf(headers["content-type"]);
  if (status !== 200 || !type.startsWith(`application/${prefix}`)) return inferredOutcome(status);
  if (type !== typeOf(prefix, isJson)) throw protocolError(`the response is ${type}`);
  return undefined;
}

const streaming: CallingDialect = {
  encodingHeader: "connect-content-encoding",
  acceptHeader: "connect-accept-encoding",
  addHeaders: (headers, isJson, timeLeftMs) => addHeaders(headers, typeOf("connect+", isJson), timeLeftMs),
  checkHead: (response, isJson) => checkType(response, "connect+", isJson),
  mayBeTrailers: () => false,
  readLast(bytes, flags) {
    if (flags !== END_STREAM) throw protocolError("an envelope has unknown flags");
    return readEndStream(bytes);
  },
  readEnd() {
    throw protocolError("the stream has no end");
  },
};

/** A call whose bodies are each one bare message. */
class UnaryExchange extends Exchange {
  readonly flow = undefined;
  #posting: Posting | undefined;

  protected send(headers: HeaderMap, request: Uint8Array): void {
    const { link, client, isJson, compresses } = this.session;
    addHeaders(headers, typeOf("", isJson), this.call.timeLeftMs);
    const body = toWire(this.json?.request, request);
    const onSending = (): void => this.onSending();
    // Connect's conformance suite demands it of short requests too.
    const compress = compresses ? "all" : "none";
    this.#posting = post(link, client, { path: this.route.path, headers, body, compress, onSending });
    this.#posting.answer.then((answer) => this.#receive(answer)).catch((error) => this.onFailure(error));
  }

  protected abort(): void {
    this.#posting?.abort();
  }

  #receive(answer: Awaited<Posting["answer"]>): void {
    const { status, headers, body, isDecoded } = answer;
    this.#posting = undefined;
    if (this.state === "ended") return;
    const trailers = headerMap();
    for (const [name, value] of Object.entries(headers)) {
      if (name.startsWith(TRAILER_PREFIX)) trailers[name.slice(TRAILER_PREFIX.length)] = value;
    }
    this.call.receiveMetadata(metadataIn(headers));
    if (status !== 200) {
      const isJson = mediaTypeOf(headers["content-type"]) === "application/json";
      this.conclude(readError(isJson && body ? parseObject(body) : undefined, inferredOutcome(status, trailers)));
      return;
    }
    const { "content-encoding": encoding = "identity" } = headers;
    if (!isDecoded && encoding !== "identity" && !isGzip(encoding)) {
      throw protocolError("the response has an encoding that was not offered");
    }
    if (body === undefined) throw protocolError("the response is not gzip");
    const outcome = checkType(answer, "", this.session.isJson);
    if (outcome !== undefined) {
      this.conclude(outcome);
      return;
    }
    this.conclude({ code: "OK", message: "", details: [], trailers }, this.responseIn(body));
  }
}
