import {
  type ClientHttpStream,
  type HeaderMap,
  type HttpResponse,
  type OutgoingPort,
  type RequestFlow,
  streamsRequests,
  streamsResponses,
} from "../../../contracts.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { isGzip } from "../../../transport/http/headers.js";
import { type EnvelopeConsumer, EnvelopeReader } from "../envelope-reader.js";
import { EnvelopeWriter } from "../envelope-writer.js";
import { toWire } from "../format.js";
import { metadataIn } from "../metadata.js";
import { type Outcome, protocolError } from "../outcome.js";
import { Exchange, type Session } from "./exchange.js";
import type { Route } from "./failures.js";

/** What differs between gRPC and Connect's streams, at the client. */
export interface CallingDialect {
  readonly encodingHeader: string;
  readonly acceptHeader: string;
  addHeaders(headers: HeaderMap, isJson: boolean, timeLeftMs: number | undefined): void;
  /** Gives the outcome of an answer that has no body of this protocol. Throws for one in the wrong codec. */
  checkHead(response: HttpResponse, isJson: boolean): Outcome | undefined;
  /** Whether the head may turn out to be the trailers, and so is not the leading metadata. */
  mayBeTrailers(headers: HeaderMap): boolean;
  /** Reads an envelope that has flags. */
  readLast(bytes: Uint8Array, flags: number): Outcome;
  /** Reads the end of a body. `head` is given if nothing came after it. */
  readEnd(trailers: HeaderMap, head: HeaderMap | undefined): Outcome;
}

/** A call whose messages travel in envelopes. */
export class EnvelopedExchange extends Exchange implements RequestFlow, EnvelopeConsumer {
  readonly isWaiting = false;
  readonly #dialect: CallingDialect;
  #stream: ClientHttpStream | undefined;
  #writer: EnvelopeWriter | undefined;
  #reader: EnvelopeReader | undefined;
  /** The head of the response, until it has been passed on. */
  #head: HeaderMap | undefined;
  #response: Uint8Array | undefined;
  /** Connect's outcome, which waits for the end of the body so that its socket can be used again. */
  #last: Outcome | undefined;
  #sentBytes = 0;
  #hasEnded = false;

  constructor(session: Session, call: OutgoingPort, route: Route, dialect: CallingDialect) {
    super(session, call, route);
    this.#dialect = dialect;
  }

  get flow(): RequestFlow {
    return this;
  }

  ready(): boolean {
    return this.#writer?.ready() === true;
  }

  sendItem(payload: Uint8Array): void {
    const { link, client } = this.session;
    const { streamWindow, maxHeldBytes } = link.limits;
    this.#sentBytes += payload.length + 64;
    // The core keeps what has been sent for another attempt, which is worth a window at most.
    if (this.#sentBytes > streamWindow) this.call.commit();
    if (client.isHalfDuplex && this.#sentBytes > maxHeldBytes) {
      throw new RpcError(
        Status.TooLarge,
        `fetch sends requests all at once, and these are over maxHeldBytes (${maxHeldBytes})`,
      );
    }
    this.#writer?.send(toWire(this.json?.request, payload));
  }

  endItems(): void {
    this.#writer?.finish();
  }

  consumed(size: number): void {
    this.#reader?.consumed(size);
  }

  onMessage(bytes: Uint8Array, flags: number): void {
    this.#passHead();
    if (this.#last !== undefined) throw protocolError("a message follows the end of the stream");
    if (flags !== 0) {
      this.#last = this.#dialect.readLast(bytes, flags);
      return;
    }
    const message = this.responseIn(bytes);
    if (streamsResponses(this.call.method.kind)) {
      this.#reader?.delivered(message.length);
      if (this.state !== "ended") this.call.receiveItem(message);
    } else if (this.#response === undefined) {
      this.#response = message;
    } else {
      throw protocolError("the method gives one response, and gave more", "UNIMPLEMENTED");
    }
  }

  onEnd(trailers: HeaderMap): void {
    this.#hasEnded = true;
    if (this.#head !== undefined && Object.keys(trailers).length > 0) this.#passHead();
    const outcome = this.#last ?? this.#dialect.readEnd(trailers, this.#head);
    if (outcome.code === "OK" && this.#response === undefined && !streamsResponses(this.call.method.kind)) {
      throw protocolError("the method gives one response, and gave none", "UNIMPLEMENTED");
    }
    this.conclude(outcome, this.#response);
  }

  override onFailure(cause: unknown): void {
    if (this.#last === undefined || cause instanceof RpcError) super.onFailure(cause);
    else this.conclude(this.#last, this.#response);
  }

  protected send(headers: HeaderMap, request: Uint8Array): void {
    const { link, client, isJson, compresses } = this.session;
    const { call } = this;
    const dialect = this.#dialect;
    const isStream = streamsRequests(call.method.kind);
    const lone = isStream ? undefined : toWire(this.json?.request, request);
    dialect.addHeaders(headers, isJson, call.timeLeftMs);
    if (link.platform.gzip !== undefined) headers[dialect.acceptHeader] = "gzip";
    if (compresses) headers[dialect.encodingHeader] = "gzip";
    const onSending = (): void => {
      if (this.state !== "unsent") return;
      this.onSending();
      if (isStream && this.#writer !== undefined) call.written();
    };
    const stream = client.open(this.route.path, headers, onSending);
    const writer = new EnvelopeWriter(link, stream, compresses, () => call.resume());
    this.#stream = stream;
    this.#writer = writer;
    stream.response.then((response) => this.#receiveHead(stream, response)).catch((error) => this.onFailure(error));
    if (lone !== undefined) {
      writer.add(lone);
      this.endItems();
      return;
    }
    // The server may be the first to speak, and `fetch` sends nothing until it has been given all.
    writer.flushSoon();
    if (this.state === "sent") call.written();
    else if (client.isHalfDuplex) onSending();
  }

  protected abort(): void {
    const isWhole = this.#hasEnded && this.#writer?.hasFinished;
    this.#reader?.stop();
    this.#writer?.stop();
    if (!isWhole) this.#stream?.reset();
  }

  #receiveHead(stream: ClientHttpStream, response: HttpResponse): void {
    if (this.state === "ended") return;
    const { link, isJson } = this.session;
    const dialect = this.#dialect;
    const { headers } = response;
    const outcome = dialect.checkHead(response, isJson);
    this.#head = headers;
    if (!dialect.mayBeTrailers(headers)) this.#passHead();
    if (outcome !== undefined) {
      this.conclude(outcome);
      return;
    }
    const encoding = headers[dialect.encodingHeader] ?? "identity";
    const canInflate = isGzip(encoding) && link.platform.gzip !== undefined;
    if (encoding !== "identity" && !canInflate)
      throw protocolError("the response has an encoding that was not offered");
    this.#reader = new EnvelopeReader(link, stream, this);
    this.#reader.start(canInflate);
  }

  #passHead(): void {
    if (this.#head !== undefined && this.call.wantsMetadata) this.call.receiveMetadata(metadataIn(this.#head));
    this.#head = undefined;
  }
}
