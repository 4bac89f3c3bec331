import { looseText, utf8Encoder } from "../../codec/utf8.js";
import type {
  Channel,
  LinkPort,
  OutgoingPort,
  StartOnChannel,
  Wire,
  WireOptions,
  WireTraits,
} from "../../contracts.js";
import { oversized } from "../../errors/oversized.js";
import { busy } from "../../errors/refusals.js";
import { didNotRun, RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { soon } from "../../support/deferred.js";
import { Timer } from "../../support/timer.js";
import type { ByteReader } from "../../transport/byte-reader.js";
import { type FrameConsumer, ReadLoop } from "../../transport/read-loop.js";
import { Callee } from "./callee.js";
import { Caller } from "./caller.js";
import { type Dialect, type DialectName, dialectOf } from "./dialect.js";
import { errorResponse, type Fault, PARSE_ERROR, systemFault } from "./errors.js";
import { JsonRpcFormat } from "./format.js";
import { type Framing, LSP_CONTENT_TYPE, type PeerHeaders, WholeMessages } from "./framing.js";
import { type Envelope, type Message, parseMessage } from "./message.js";
import { Outbox } from "./outbox.js";
import { RequestQueue } from "./request-queue.js";
import { TRAITS } from "./traits.js";

/** With a null id, these mean that the server will not have this link, and ran nothing that came on it. */
const LINK_REFUSALS: readonly string[] = ["Busy", "Unavailable", "Unauthenticated", "Denied"];
/** The beginning of a message whose id comes before its payload. */
const ID_FIRST = /^\{\s*("jsonrpc":\s*"2\.0",\s*)?"id":\s*(0|[1-9]\d*|"[\w.:-]*"),\s*"(method|result|error)"/;

/** How long a full link goes unread. The cancels that would make room may be among what it has not read. */
const LONGEST_HOLD_MS = 5_000;

type FramingClass = new (bytes: ByteReader, peer: PeerHeaders) => Framing;

/** Gives either role. `streamFraming` is for a channel that does not mark where its messages end. */
export function onChannel(name: DialectName, streamFraming: FramingClass): (options: WireOptions) => StartOnChannel {
  return (options) => {
    const dialect = dialectOf(name, options);
    let last: PeerHeaders | undefined;
    return (link, channel) => {
      const peer = link.isServer ? { contentType: undefined, isKnown: false } : guessHeaders(last);
      last = peer;
      const framing = channel.messages ? WholeMessages : streamFraming;
      link.open(new JsonRpcWire(link, channel, dialect, (bytes) => new framing(bytes, peer)));
    };
  };
}

/** A server that hung up without a word may have wanted another type, and then mostly takes a message with none. */
function guessHeaders(last: PeerHeaders | undefined): PeerHeaders {
  if (last?.isKnown) return last;
  return { contentType: last?.contentType === undefined ? LSP_CONTENT_TYPE : undefined, isKnown: false };
}

/** JSON-RPC over a socket, a WebSocket or a pair of streams, where either end may call. */
class JsonRpcWire implements Wire, FrameConsumer {
  readonly traits: WireTraits = TRAITS;
  readonly format: JsonRpcFormat;
  readonly #link: LinkPort;
  readonly #loop: ReadLoop;
  readonly #framing: Framing;
  readonly #outbox: Outbox;
  readonly #caller: Caller;
  readonly #callee: Callee;
  readonly #requests: RequestQueue;
  #holdTimer: Timer | undefined;
  #hasHeldTooLong = false;
  #opened = false;
  #peerEnded = false;
  /** The latest error from the peer that named no call. */
  #complaint: RpcError | undefined;

  constructor(link: LinkPort, channel: Channel, dialect: Dialect, frame: (bytes: ByteReader) => Framing) {
    this.format = new JsonRpcFormat(link.limits);
    this.#link = link;
    this.#loop = new ReadLoop(link, channel);
    this.#loop.consumer = this;
    if (channel.messages !== undefined) channel.messages.asText = true;
    this.#framing = frame(this.#loop.bytes);
    this.#outbox = new Outbox(link, channel, this.#framing);
    this.#callee = new Callee(link, dialect.isLsp, () => this.#loop.release());
    this.#caller = new Caller(link, this.format, dialect, (batch) => this.#requests.add(batch));
    this.#requests = new RequestQueue(link, this.#caller, this.#callee, this.#outbox, dialect);
  }

  get takenBytes(): number {
    return this.#framing.partial.memory;
  }

  get midFrame(): boolean {
    return this.#framing.midFrame;
  }

  start(): void {
    this.#opened = true;
  }

  send(call: OutgoingPort): void {
    if (this.#peerEnded) throw new RpcError(Status.Unavailable, "The peer has closed its connection");
    this.#caller.send(call);
    // Its reply has to be read. Later, since other handlers must not run inside the code that made this call.
    if (this.#holdTimer !== undefined) soon(() => this.#loop.release());
  }

  read(): boolean {
    const link = this.#link;
    const framing = this.#framing;
    const { maxPayload, maxHeldBytes } = link.limits;
    const isFull = this.#callee.heldBytes >= maxHeldBytes;
    if (this.#waitsForRoom(isFull) || this.#isNotReading()) {
      this.#loop.hold();
      return false;
    }
    const bytes = framing.next();
    if (bytes === undefined) return this.#checkPartial();
    if (bytes.length > maxPayload) this.#refuse(bytes, oversized(maxPayload));
    else if (bytes.length > 0) this.#receive(bytes, isFull ? busy(`maxHeldBytes (${maxHeldBytes})`) : undefined);
    return true;
  }

  drained(): void {
    this.#outbox.queue.drained();
    this.#requests.advance();
    this.#loop.release();
  }

  /** A caller that has gone and a script that has only half-closed look the same, so answers are still sent. */
  ended(): void {
    if (this.#peerEnded) return;
    this.#peerEnded = true;
    this.#requests.stop();
    if (this.#complaint !== undefined && this.#callee.heldBytes === 0) this.#loop.close();
    else this.#link.halfClose();
  }

  drain(): void {}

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
    this.#outbox.queue.finish();
  }

  readonly #write = (text: string | undefined): void => {
    if (text !== undefined && !this.#link.ended) this.#outbox.add(text);
  };

  /** A client keeps quiet, since what it cannot read is mostly a child's stray output, which nobody wants answered. */
  #complain(fault: Fault): void {
    if (this.#link.isServer) this.#outbox.add(errorResponse("null", fault));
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
      this.#link.log("warn", "A peer stays at maxHeldBytes, so its new calls are refused");
      this.#hasHeldTooLong = true;
      this.#loop.release();
    });
    return true;
  }

  /** A peer that leaves its answers unread stalls itself, since even a refusal would be one more to hold. */
  #isNotReading(): boolean {
    const { account, limits } = this.#link;
    if (account.unsentBytes === 0) return false;
    return account.unsentBytes > limits.maxHeldBytes + limits.maxPayload || account.admit("request") !== undefined;
  }

  /** Refuses a message before all of it has come. Returns whether there is more to do. */
  #checkPartial(): boolean {
    const framing = this.#framing;
    const { account, limits } = this.#link;
    const { maxPayload, maxHeldBytes } = limits;
    if (framing.dropping && framing.size > maxPayload + maxHeldBytes) throw oversized(maxPayload);
    if (framing.dropping || framing.size === 0) return false;
    this.#loop.count();
    const refusal = framing.size > maxPayload ? oversized(maxPayload) : account.admit("request");
    if (refusal === undefined) return false;
    this.#refuse(framing.partial.takeAll(), refusal);
    this.#loop.count(0);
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
      this.#caller.find(JSON.parse(id))?.call.fail(error);
    } else if (this.#caller.pending.size === 0 && error.name === "TooLarge") {
      this.#complain(systemFault(error));
    } else {
      // It may have been a reply, and its call must not wait for ever. `Busy` would say that no call had run.
      throw error.name === "TooLarge" ? error : new RpcError(Status.ReadFailed, error.message);
    }
  }

  #receive(bytes: Uint8Array, refusal: RpcError | undefined): void {
    const link = this.#link;
    const message = parseMessage(bytes, link.limits) ?? this.#readStray(bytes);
    if (message === undefined) return;
    if (message instanceof RpcError) {
      this.#refuse(bytes, message);
      return;
    }
    const envelopes = message.envelopes.filter((envelope) => !this.#takeResponse(envelope));
    if (link.ended || (envelopes.length === 0 && message.envelopes.length > 0)) return;
    if (!link.isServer && !envelopes.some(({ members }) => "method" in members)) return;
    // A link that is closing must answer all of a batch.
    link.setBusy(true);
    this.#callee.serve({ ...message, envelopes }, { refusal, respond: this.#write });
    link.setBusy(false);
  }

  /** Reports what is not JSON, and gives the message that a child's unfinished line of output may have run into. */
  #readStray(bytes: Uint8Array): Message | RpcError | undefined {
    const link = this.#link;
    const text = looseText(bytes);
    // A peer that is a process shares its output with its own logging, whichever end serves.
    const mayBeNoisy = !link.isServer || /^(process|stdio):/.test(link.peer.address);
    if (!mayBeNoisy) refuseHttp(text);
    link.log("warn", "The peer sent something that is not JSON", { bytes: bytes.length });
    this.#complain(PARSE_ERROR);
    const start = mayBeNoisy ? text.search(/\[?\{"(jsonrpc|id|result|error)":/) : -1;
    if (start <= 0 || text.includes("\ufffd")) return undefined;
    return parseMessage(utf8Encoder.encode(text.slice(start)), link.limits);
  }

  /** Returns whether the envelope is a response. Those are never answered, or two peers could go on for ever. */
  #takeResponse(envelope: Envelope): boolean {
    const { members } = envelope;
    if ("method" in members) return false;
    const request = this.#caller.find(members.id);
    const isResponse = "result" in members || "error" in members;
    if (request?.batch.onCancel !== undefined && (isResponse || "jsonrpc" in members)) {
      this.#caller.answer(request, envelope);
      return true;
    }
    const failure = this.#caller.generalFailure(envelope);
    if (failure !== undefined) this.#takeComplaint(failure);
    return isResponse;
  }

  #takeComplaint(failure: RpcError): void {
    const link = this.#link;
    const requests = this.#caller.pending.values().sort((one, other) => one.number - other.number);
    this.#complaint = failure;
    link.log("warn", "The peer sent an error with no id", { err: failure });
    if (link.isServer && failure.name !== "TooLarge") return;
    if (LINK_REFUSALS.includes(failure.name)) {
      link.retire(failure);
      this.#requests.stop();
      if (didNotRun(failure)) for (const { call } of requests) call.failAttempt("refused", failure);
      link.end(failure);
    } else if (requests.every(({ batch }) => batch.isBatch && batch === requests[0]?.batch)) {
      for (const { call } of requests) call.fail(failure);
    } else if (failure.name === "TooLarge") {
      link.lose(`${link.peer.address} refused a message without saying which`);
    }
  }
}

/** Any web page can post to a port, and the body of its request must not be taken for calls. */
function refuseHttp(line: string): void {
  if (!/^(GET|HEAD|POST|OPTIONS) \//.test(line)) return;
  throw new RpcError(Status.ProtocolMismatch, "The peer speaks HTTP; listen on an http:// address for that");
}
