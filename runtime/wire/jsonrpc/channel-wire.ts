import type { OutgoingCall } from "../../call/outgoing-call.js";
import type { Wire } from "../../call/wire.js";
import { hasOwnMetadata } from "../../codec/metadata.js";
import { looseText, utf8Encoder } from "../../codec/utf8.js";
import { busy } from "../../errors/busy.js";
import { oversized } from "../../errors/oversized.js";
import { didNotRun, RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import type { PeerLink } from "../../link/link.js";
import { soon } from "../../support/deferred.js";
import { log } from "../../support/log.js";
import { Timer } from "../../support/timer.js";
import type { ByteReader } from "../../transport/byte-reader.js";
import type { Channel } from "../../transport/channel.js";
import { type Consumer, Inlet } from "../../transport/inlet.js";
import type { ChannelWire } from "../wires.js";
import { Callee } from "./callee.js";
import { Caller } from "./caller.js";
import { type Dialect, dialectOf, type JsonRpcWireName } from "./dialect.js";
import { errorResponse, type Fault, PARSE_ERROR, systemFault } from "./errors.js";
import { JsonRpcFormat } from "./format.js";
import { ContentLengths, type Framing, Lines, LSP_CONTENT_TYPE, type PeerHeaders, WholeMessages } from "./framing.js";
import { type Envelope, type Message, parseMessage } from "./message.js";
import { Outbox } from "./outbox.js";
import { RequestQueue } from "./request-queue.js";

/** With a null id, these mean that the server will not have this link, and ran nothing that came on it. */
const LINK_REFUSALS: readonly string[] = ["Busy", "Unavailable", "Unauthenticated", "Denied"];
/** The beginning of a message whose id comes before its payload. */
const ID_FIRST = /^\{\s*("jsonrpc":\s*"2\.0",\s*)?"id":\s*(0|[1-9]\d*|"[\w.:-]*"),\s*"(method|result|error)"/;

/** How long a full link goes unread. The cancels that would make room may be among what it has not read. */
const LONGEST_HOLD_MS = 5_000;

type FramingClass = new (bytes: ByteReader, peer: PeerHeaders) => Framing;

export function jsonRpcWire(name: JsonRpcWireName): ChannelWire {
  return framedWire(name, name === "jsonrpc-lsp" ? ContentLengths : Lines);
}

/** For a page, which has no byte streams and so need not load their framings. */
export function webSocketJsonRpcWire(name: JsonRpcWireName): ChannelWire {
  return framedWire(name, WholeMessages);
}

function framedWire(name: JsonRpcWireName, streamFraming: FramingClass): ChannelWire {
  const either: ChannelWire["client"] = (settings) => {
    const dialect = dialectOf(name, settings);
    let last: PeerHeaders | undefined;
    return (link, channel) => {
      const peer = link.endpoint.isServer ? { contentType: undefined, isKnown: false } : guessHeaders(last);
      last = peer;
      const format = new JsonRpcFormat(link.endpoint.limits);
      const framing = channel.messages ? WholeMessages : streamFraming;
      link.open(new JsonRpcWire(link, channel, format, dialect, (bytes) => new framing(bytes, peer)), format);
    };
  };
  return { client: either, server: either };
}

/** A server that hung up without a word may have wanted another type, and then mostly takes a message with none. */
function guessHeaders(last: PeerHeaders | undefined): PeerHeaders {
  if (last?.isKnown) return last;
  return { contentType: last?.contentType === undefined ? LSP_CONTENT_TYPE : undefined, isKnown: false };
}

/** JSON-RPC over a socket, a WebSocket or a pair of streams, where either end may call. */
class JsonRpcWire implements Wire, Consumer {
  readonly mixesNotifications = true;
  /** Set while a message is being handed over, so that a closing link answers all of a batch. */
  busy = false;
  readonly #link: PeerLink;
  readonly #inlet: Inlet;
  readonly #framing: Framing;
  readonly #outbox: Outbox;
  readonly #caller: Caller;
  readonly #callee: Callee;
  readonly #requests: RequestQueue;
  #partialBytes = 0;
  #isHolding = false;
  #holdTimer: Timer | undefined;
  #hasHeldTooLong = false;
  #opened = false;
  #peerEnded = false;
  /** The latest error from the peer that named no call. */
  #complaint: RpcError | undefined;

  constructor(
    link: PeerLink,
    channel: Channel,
    format: JsonRpcFormat,
    dialect: Dialect,
    frame: (bytes: ByteReader) => Framing,
  ) {
    this.#link = link;
    this.#inlet = new Inlet(link, channel);
    this.#inlet.consumer = this;
    if (channel.messages !== undefined) channel.messages.asText = true;
    this.#framing = frame(this.#inlet.bytes);
    this.#outbox = new Outbox(link, channel, this.#framing);
    this.#callee = new Callee(link, format, dialect.isLsp, () => this.#readOnLater());
    this.#caller = new Caller(link, format, dialect, (parcel) => this.#requests.add(parcel));
    this.#requests = new RequestQueue(link, this.#caller, this.#outbox, dialect);
  }

  get congested(): boolean {
    return this.#outbox.congested;
  }

  get midFrame(): boolean {
    return this.#framing.midFrame;
  }

  opened(): void {
    this.#opened = true;
    if (this.#peerEnded) this.#link.close({ graceMs: Infinity });
  }

  send(call: OutgoingCall): void {
    if (this.#peerEnded) throw new RpcError(Status.Unavailable, "The peer has closed its connection");
    if (hasOwnMetadata(call.metadataToSend)) {
      throw new RpcError(Status.Unsupported, "JSON-RPC carries metadata only over HTTP");
    }
    this.#caller.send(call);
    this.#readOnLater();
  }

  read(): boolean {
    const link = this.#link;
    const framing = this.#framing;
    const { maxPayload, maxHeldBytes } = link.endpoint.limits;
    const isFull = this.#callee.heldBytes >= maxHeldBytes;
    if (this.#waitsForRoom(isFull) || this.#outbox.backlog > maxHeldBytes + maxPayload) {
      this.#isHolding = true;
      this.#inlet.hold();
      return false;
    }
    const bytes = framing.next();
    link.buffer(framing.partial.length - this.#partialBytes);
    this.#partialBytes = framing.partial.length;
    if (bytes === undefined) return this.#checkPartial();
    if (bytes.length > maxPayload) this.#refuse(bytes, oversized(maxPayload));
    else if (bytes.length > 0) this.#receive(bytes, isFull ? busy(`maxHeldBytes (${maxHeldBytes})`) : undefined);
    return true;
  }

  drained(): void {
    this.#outbox.drained();
    this.#link.inbound.advance();
    this.#requests.advance();
    this.#readOnLater();
  }

  /** A caller that has gone and a script that has only half-closed look the same, so answers are still sent. */
  ended(): void {
    if (this.#peerEnded) return;
    this.#peerEnded = true;
    const link = this.#link;
    const message = `The connection with ${link.address} was closed by the peer`;
    if (link.inbound.open.size === 0) {
      if (link.outgoing.size === 0 && this.#complaint === undefined) link.end(undefined);
      else link.lose(message);
      return;
    }
    link.retire(undefined);
    this.#requests.stop();
    for (const call of link.outgoing) call.lose(new RpcError(Status.ReadFailed, message));
    const reason = new RpcError(Status.Cancelled, "The caller has closed its connection");
    for (const call of link.inbound.open) if (call.kind !== "notify") call.fireSignal(reason);
    if (this.#opened) link.close({ graceMs: Infinity });
  }

  explain(cause: RpcError): RpcError {
    if (this.#complaint === undefined) return cause;
    return new RpcError(cause.status, `${cause.message}; it last said: ${this.#complaint.message}`, { cause });
  }

  finish(cause: RpcError | undefined): void {
    this.#holdTimer?.cancel();
    if (cause !== undefined && cause.name !== "Cancelled" && !this.#framing.dropping) {
      if (!this.#opened || cause.name === "TooLarge") this.#complain(systemFault(cause));
      else if (this.midFrame) this.#complain({ ...PARSE_ERROR, data: JSON.stringify({ message: cause.message }) });
    }
    this.#outbox.flush();
  }

  #write(text: string | undefined): void {
    if (text !== undefined && !this.#link.ended) this.#outbox.add(text);
  }

  /** A client keeps quiet, since what it cannot read is mostly a child's stray output, which nobody wants answered. */
  #complain(fault: Fault): void {
    if (this.#link.endpoint.isServer) this.#outbox.add(errorResponse("null", fault));
  }

  /** A peer that has filled its share waits, unless a reply that a handler needs may lie behind its next request. */
  #waitsForRoom(isFull: boolean): boolean {
    if (!isFull) {
      this.#holdTimer?.cancel();
      this.#holdTimer = undefined;
      this.#hasHeldTooLong = false;
      return false;
    }
    if (this.#hasHeldTooLong || this.#caller.pending.size > 0) return false;
    this.#holdTimer ??= new Timer(LONGEST_HOLD_MS, () => {
      const { address, endpoint } = this.#link;
      log(endpoint.logger, "warn", { peer: address }, "A peer stays at maxHeldBytes, so its new calls are refused");
      this.#hasHeldTooLong = true;
      this.#readOnLater();
    });
    return true;
  }

  /** Later, so that the call which has just made room is off the books before the next one starts. */
  #readOnLater(): void {
    if (!this.#isHolding) return;
    this.#isHolding = false;
    soon(() => this.#inlet.release());
  }

  /** Refuses a message before all of it has come. Returns whether there is more to do. */
  #checkPartial(): boolean {
    const framing = this.#framing;
    const { bufferedBytes, endpoint } = this.#link;
    const { maxPayload, maxHeldBytes } = endpoint.limits;
    if (framing.dropping && framing.size > maxPayload + maxHeldBytes) throw oversized(maxPayload);
    if (framing.dropping || framing.size === 0) return false;
    const refusal = framing.size > maxPayload ? oversized(maxPayload) : endpoint.load.refusal?.(bufferedBytes, false);
    if (refusal === undefined) return false;
    this.#refuse(framing.partial.take(), refusal);
    framing.dropping = true;
    return true;
  }

  /** Ends the one call that an unread message belongs to, if its beginning says which. */
  #refuse(beginning: Uint8Array, error: RpcError): void {
    const text = looseText(beginning.subarray(0, 256));
    refuseHttp(text);
    const [, version, id, member] = ID_FIRST.exec(text) ?? [];
    if (id !== undefined && member === "method") {
      this.#write(errorResponse(id, systemFault(error), version === undefined));
    } else if (id !== undefined && error.name === "TooLarge") {
      this.#caller.pending.get(JSON.parse(id))?.call.fail(error);
    } else if (this.#caller.pending.size === 0 && error.name === "TooLarge") {
      this.#complain(systemFault(error));
    } else {
      // It may have been a reply, and its call must not wait for ever. `Busy` would say that no call had run.
      throw error.name === "TooLarge" ? error : new RpcError(Status.ReadFailed, error.message);
    }
  }

  #receive(bytes: Uint8Array, refusal: RpcError | undefined): void {
    const link = this.#link;
    const message = parseMessage(bytes, link.endpoint.limits) ?? this.#readStray(bytes);
    if (message === undefined) return;
    if (message instanceof RpcError) {
      this.#refuse(bytes, message);
      return;
    }
    const envelopes = message.envelopes.filter((envelope) => !this.#takeResponse(envelope));
    if (link.ended || (envelopes.length === 0 && message.envelopes.length > 0)) return;
    if (!link.endpoint.isServer && !envelopes.some(({ members }) => "method" in members)) return;
    this.busy = true;
    this.#callee.serve({ ...message, envelopes }, { refusal, respond: (text) => this.#write(text) });
    this.busy = false;
    link.review();
  }

  /** Reports what is not JSON, and gives the message that a child's unfinished line of output may have run into. */
  #readStray(bytes: Uint8Array): Message | RpcError | undefined {
    const { address, endpoint } = this.#link;
    const text = looseText(bytes);
    // A peer that is a process shares its output with its own logging, whichever end serves.
    const mayBeNoisy = !endpoint.isServer || /^(process|stdio):/.test(address);
    if (!mayBeNoisy) refuseHttp(text);
    log(endpoint.logger, "warn", { peer: address, bytes: bytes.length }, "The peer sent something that is not JSON");
    this.#complain(PARSE_ERROR);
    const start = mayBeNoisy ? text.search(/\[?\{"(jsonrpc|id|result|error)":/) : -1;
    if (start <= 0 || text.includes("\ufffd")) return undefined;
    return parseMessage(utf8Encoder.encode(text.slice(start)), endpoint.limits);
  }

  /** Returns whether the envelope is a response. Those are never answered, or two peers could go on for ever. */
  #takeResponse(envelope: Envelope): boolean {
    const { members } = envelope;
    if ("method" in members) return false;
    const request = this.#caller.pending.get(members.id);
    const isResponse = "result" in members || "error" in members;
    if (request?.parcel.onCancel !== undefined && (isResponse || "jsonrpc" in members)) {
      this.#caller.answer(request, envelope);
      return true;
    }
    const failure = this.#caller.generalFailure(envelope);
    if (failure !== undefined) this.#takeComplaint(failure);
    return isResponse;
  }

  #takeComplaint(failure: RpcError): void {
    const link = this.#link;
    const requests = [...this.#caller.pending.values()];
    this.#complaint = failure;
    log(link.endpoint.logger, "warn", { peer: link.address, err: failure }, "The peer sent an error with no id");
    if (link.endpoint.isServer && failure.name !== "TooLarge") return;
    if (LINK_REFUSALS.includes(failure.name)) {
      link.retire(failure);
      this.#requests.stop();
      if (didNotRun(failure)) for (const { call } of requests) call.setBack("refused", failure);
      link.end(failure);
    } else if (requests.every(({ parcel }) => parcel.isBatch && parcel === requests[0]?.parcel)) {
      for (const { call } of requests) call.fail(failure);
    } else if (failure.name === "TooLarge") {
      link.lose(`${link.address} refused a message without saying which`);
    }
  }
}

/** Any web page can post to a port, and the body of its request must not be taken for calls. */
function refuseHttp(line: string): void {
  if (!/^(GET|HEAD|POST|OPTIONS) \//.test(line)) return;
  throw new RpcError(Status.ProtocolMismatch, "The peer speaks HTTP; listen on an http:// address for that");
}
