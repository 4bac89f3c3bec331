import type { OutgoingCall } from "../../../call/outgoing-call.js";
import type { Wire } from "../../../call/wire.js";
import { binaryEncoding } from "../../../codec/binary.js";
import { jsonEncoding } from "../../../codec/json.js";
import { didNotRun, RpcError, wasMet } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import type { PeerLink } from "../../../link/link.js";
import { ByteReader, NO_BYTES } from "../../../transport/byte-reader.js";
import type { Channel } from "../../../transport/channel.js";
import type { Consumer, Inlet } from "../../../transport/inlet.js";
import { decodeFailure, encodeFailure, PetrelFormat } from "../format.js";
import { FrameReader, protocolFault } from "../frame.js";
import { advertised, type CodecName, type PeerLimits } from "../hello.js";
import type { Callee } from "./callee.js";
import { Caller } from "./caller.js";
import { type Exchange, neverMade, type Session, wakeStarved } from "./exchange.js";
import * as frames from "./frames.js";
import { HeartbeatMonitor } from "./heartbeat.js";
import { Outbox } from "./outbox.js";
import type { Seal } from "./seal.js";

/** Room for pongs among the answers that a peer may leave unread. */
const SPARE_ANSWERS = 64;

/** The half of the wire that serves calls. Few pages are ever called, so a browser loads it when the first call comes. */
export type Serving = { readonly Callee: typeof Callee } | (() => Promise<{ readonly Callee: typeof Callee }>);

/** What the two hellos settled. */
export interface Terms {
  readonly side: "client" | "server";
  readonly peer: PeerLimits;
  readonly codec: CodecName;
  readonly compression: frames.Compression | undefined;
  readonly seal: Seal | undefined;
  readonly serving: Serving;
}

/** An extended connection after its hellos. Reads frames and hands each to the call, or the part, that it concerns. */
export class ExtendedWire implements Wire, Consumer, Session {
  readonly link: PeerLink;
  readonly outbox: Outbox;
  readonly format: PetrelFormat;
  readonly own: PeerLimits;
  readonly peer: PeerLimits;
  readonly starved: Set<Exchange> = new Set();
  readonly caller: Caller;
  announcedClose = false;
  #callee: Callee | undefined;
  readonly #inlet: Inlet;
  readonly #terms: Terms;
  readonly #heartbeat: HeartbeatMonitor;
  readonly #frame: FrameReader;
  /** With a seal, the channel carries records and the frames are read from their content. */
  readonly #record: FrameReader;
  #isOpen = false;
  #peerAborted = false;
  #peerIsReady = false;
  #unreadAnswers = 0;

  constructor(link: PeerLink, channel: Channel, inlet: Inlet, terms: Terms) {
    const { limits } = link.endpoint;
    this.link = link;
    this.outbox = new Outbox(link, channel, terms.seal, terms.compression);
    this.format = new PetrelFormat(
      terms.codec === "json" ? jsonEncoding : binaryEncoding,
      limits,
      terms.peer.maxPayload,
    );
    this.own = advertised(limits);
    this.peer = terms.peer;
    this.caller = new Caller(this, terms.side);
    this.#inlet = inlet;
    this.#terms = terms;
    this.#heartbeat = new HeartbeatMonitor(link, inlet, this.outbox);
    this.#record = new FrameReader(inlet.bytes);
    this.#frame = terms.seal === undefined ? this.#record : new FrameReader(new ByteReader());
    link.wire = this;
    inlet.consumer = this;
    if (terms.side === "client") this.outbox.frame(frames.READY, 0);
    else if (terms.seal === undefined) this.#open();
  }

  get midFrame(): boolean {
    return this.#frame.partsRead > 0 || this.#record.partsRead > 0;
  }

  get congested(): boolean {
    return this.outbox.waitingBytes > this.own.maxHeldBytes;
  }

  get busy(): boolean {
    return this.#callee !== undefined && this.#callee.open.size > 0;
  }

  get delivering(): boolean {
    return this.#heartbeat.isConfirming;
  }

  /** A client that leaves with replies unread resets its socket, and the server loses what it had yet to read. */
  notified(): void {
    if (this.#terms.side === "client") this.#heartbeat.confirm();
  }

  send(call: OutgoingCall): void {
    this.caller.send(call);
  }

  opened(): void {
    if (this.#terms.side === "server") this.outbox.frame(frames.READY, 0);
  }

  announceClose(): void {
    this.announcedClose = true;
    this.outbox.frame(frames.CLOSING, this.#callee?.lastNumber ?? 0);
  }

  /** A peer that keeps to its limits never has more answers unread than it may have calls. Another stalls itself. */
  answering(): void {
    if (this.outbox.blocked && ++this.#unreadAnswers > this.own.maxCalls + SPARE_ANSWERS) this.#inlet.hold();
  }

  drained(): void {
    this.#unreadAnswers = 0;
    this.outbox.drained();
    if (!this.outbox.blocked) wakeStarved(this);
    this.link.inbound.advance();
    this.#inlet.release();
  }

  ended(): void {
    const { link } = this;
    if (this.caller.peerIsClosing && link.outgoing.size === 0) link.end(undefined);
    else link.lose(`The connection with ${link.address} was closed by the peer`);
  }

  finish(cause: RpcError | undefined): void {
    this.#heartbeat.stop();
    // A lost link needs no words, and to the peer a close that cuts calls short is a lost link.
    const isSilent = cause === undefined || cause.name === "ReadFailed" || cause.name === "Cancelled";
    const { seal, side } = this.#terms;
    // Words to a client that has not proven its key go unsigned, and it would take any of them for a wrong key.
    const misleads = side === "server" && seal?.proven === false && cause?.name !== "BadHmac";
    // What a client's `onConnect` met in a call of its own is not this peer's business.
    if (!isSilent && !misleads && !this.#peerAborted && !wasMet(cause)) {
      this.outbox.frame(frames.ABORT, 0, frames.statusField(cause.status), encodeFailure(cause));
    }
    this.outbox.finish();
  }

  read(): boolean {
    const frame = this.#frame;
    if (!this.#readFrame(frame)) {
      const content = this.#terms.seal?.unwrap(this.#record);
      if (content !== undefined) frame.bytes.push(content);
      return content !== undefined;
    }
    const { status, sequence, name, payload } = frame;
    const kind = status & 0xff;
    if ((kind === frames.CALL || kind === frames.CONTEXT) && !this.#isServing()) return false;
    frame.clear();
    if (kind >= frames.FIRST_OPTIONAL_KIND) return true;
    if (status > 0xff && (status - kind) & ~frames.allowedFlags(kind)) {
      throw protocolFault(`a frame of kind ${kind} has a flag that it cannot have`);
    }
    if (!this.#isOpen && kind !== frames.ABORT) this.#open();
    if (this.link.ended) return true;
    this.#handle(kind, status, sequence, name, status & frames.COMPRESSED ? this.#decompress(payload) : payload);
    return true;
  }

  #readFrame(frame: FrameReader): boolean {
    if (!frame.readHeader()) return false;
    if (frame.payloadLength > frames.MAX_FRAME_PAYLOAD) {
      const message = `A frame of ${frame.payloadLength} bytes is over the limit of ${frames.MAX_FRAME_PAYLOAD}`;
      throw new RpcError(Status.TooLarge, message);
    }
    if (!frame.readName()) return false;
    const isPart = frame.status === frames.PART;
    return frame.readPayload(isPart ? this.#exchangeOf(frame.sequence)?.placeFor(frame.payloadLength) : undefined);
  }

  #decompress(payload: Uint8Array): Uint8Array {
    const { compression } = this.#terms;
    if (compression === undefined) throw protocolFault("a frame is compressed, which was not agreed");
    return compression.decompress(payload);
  }

  #open(): void {
    this.#isOpen = true;
    this.#heartbeat.start();
    this.link.open(this, this.format);
  }

  #aborted(cause: RpcError): RpcError {
    this.#peerAborted = true;
    // A server whose `onConnect` never finished has run no call, so another link may take them all.
    if (!this.#peerIsReady && didNotRun(cause)) {
      this.link.retire(cause);
      this.caller.turnedAwayAfter(-1);
    }
    return cause;
  }

  #exchangeOf(number: number): Exchange | undefined {
    if (this.caller.owns(number)) return this.caller.find(number);
    if (this.#callee === undefined) throw neverMade(number);
    return this.#callee.find(number);
  }

  /** While the serving half is being loaded, the frame stays where it is and nothing after it is read. */
  #isServing(): boolean {
    if (this.#callee !== undefined) return true;
    const { serving } = this.#terms;
    if (typeof serving !== "function") {
      this.#callee = new serving.Callee(this);
      return true;
    }
    this.#inlet.hold();
    serving().then(
      ({ Callee }) => {
        this.#callee ??= new Callee(this);
        this.#inlet.release();
      },
      (cause) => this.link.lose("The code that serves calls could not be loaded", cause),
    );
    return false;
  }

  #handle(kind: number, flags: number, sequence: number, name: Uint8Array, payload: Uint8Array): void {
    switch (kind) {
      case frames.CALL:
        if (this.caller.owns(sequence)) throw protocolFault(`the call number ${sequence} belongs to the other end`);
        this.#callee?.receiveCall(sequence, flags, name, payload);
        break;
      case frames.REPLY:
      case frames.ITEM:
      case frames.END:
      case frames.CANCEL:
      case frames.METADATA:
        this.#exchangeOf(sequence)?.receive(kind, flags, name, payload);
        break;
      case frames.PART:
        this.#exchangeOf(sequence)?.receivePart(payload);
        break;
      case frames.CREDIT:
        this.#exchangeOf(sequence)?.receiveCredit(frames.readNumber(payload));
        break;
      case frames.CONTEXT:
        this.#callee?.receiveContext(sequence, payload);
        break;
      case frames.PING:
        this.answering();
        this.outbox.frame(frames.PONG, sequence, NO_BYTES, frames.numberPayload(this.link.endpoint.load.calls));
        break;
      case frames.PONG:
        this.#heartbeat.receivePong(sequence, frames.readNumber(payload));
        break;
      case frames.CLOSING:
        this.link.retire(undefined);
        this.caller.turnedAwayAfter(sequence);
        break;
      case frames.ABORT:
        if (frames.readStatus(name) === Status.Ok) throw protocolFault("an abort gives no cause");
        throw this.#aborted(decodeFailure(frames.readStatus(name), payload, "The peer's onConnect"));
      case frames.READY:
        this.#peerIsReady = true;
        break;
      default:
        throw protocolFault(`a frame is of the unknown kind ${kind}`);
    }
  }
}
