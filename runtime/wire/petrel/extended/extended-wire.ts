import type { Encoding } from "../../../codec/codec.js";
import type { Channel, LinkPort, OutgoingPort, Wire, WireTraits } from "../../../contracts.js";
import { protocolFault } from "../../../errors/protocol-fault.js";
import { didNotRun, RpcError, wasMet } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import type { FrameConsumer, ReadLoop } from "../../../transport/read-loop.js";
import { decodeFailure, encodeFailure, PetrelFormat } from "../format.js";
import { FrameReader } from "../frame.js";
import { advertised, type PeerLimits } from "../hello.js";
import type { Callee } from "./callee.js";
import { Caller } from "./caller.js";
import { type Exchange, neverMade, type Session, wakeStarved } from "./exchange.js";
import * as frames from "./frames.js";
import { HeartbeatMonitor } from "./heartbeat.js";
import { Outbox } from "./outbox.js";
import type { Seal } from "./seal.js";

/** Room for pongs among the answers that a peer may leave unread. */
const SPARE_ANSWERS = 64;

const TRAITS: WireTraits = {
  name: "Petrel",
  kinds: frames.SHAPES,
  metadata: true,
  closeNotice: true,
  mixesNotifications: false,
  interleaves: true,
};

/** The half of the wire that serves calls. Few pages are ever called, so a browser loads it when the first call comes. */
export type Serving = { readonly Callee: typeof Callee } | (() => Promise<{ readonly Callee: typeof Callee }>);

/** What the two hellos settled. */
export interface Terms {
  readonly peer: PeerLimits;
  readonly encoding: Encoding;
  readonly compression: frames.Compression | undefined;
  readonly seal: Seal | undefined;
  readonly serving: Serving;
}

/** An extended connection after its hellos. Reads frames and hands each to the call, or the part, that it concerns. */
export class ExtendedWire implements Wire, FrameConsumer, Session {
  readonly traits: WireTraits = TRAITS;
  readonly link: LinkPort;
  readonly outbox: Outbox;
  readonly format: PetrelFormat;
  readonly own: PeerLimits;
  readonly peer: PeerLimits;
  readonly starved: Set<Exchange> = new Set();
  readonly caller: Caller;
  announcedClose = false;
  #callee: Callee | undefined;
  readonly #loop: ReadLoop;
  readonly #terms: Terms;
  readonly #heartbeat: HeartbeatMonitor;
  readonly #frame: FrameReader;
  #isOpen = false;
  #peerAborted = false;
  #peerIsReady = false;
  #unreadAnswers = 0;

  constructor(link: LinkPort, channel: Channel, loop: ReadLoop, terms: Terms) {
    const { limits } = link;
    this.link = link;
    this.outbox = new Outbox(link, channel, terms.seal, terms.compression);
    this.format = new PetrelFormat(terms.encoding, limits, terms.peer.maxPayload);
    this.own = advertised(limits);
    this.peer = terms.peer;
    this.caller = new Caller(this);
    this.#loop = loop;
    this.#terms = terms;
    this.#heartbeat = new HeartbeatMonitor(link, loop, this.outbox, () => this.updateBusy());
    this.#frame = new FrameReader(terms.seal?.content ?? loop.bytes);
    link.handshake(this, true);
    loop.consumer = this;
    if (!link.isServer) this.outbox.frame(frames.READY, 0);
    else if (terms.seal === undefined) this.#open();
  }

  get midFrame(): boolean {
    return this.#frame.partsRead > 0 || this.#terms.seal?.midRecord === true;
  }

  get takenBytes(): number {
    return this.#terms.seal?.takenBytes ?? 0;
  }

  updateBusy(): void {
    this.link.setBusy(this.#heartbeat.isConfirming || (this.#callee?.open.size ?? 0) > 0);
  }

  explain(cause: RpcError): RpcError {
    return cause;
  }

  /** A client that leaves with replies unread resets its socket, and the server loses what it had yet to read. */
  notified(): void {
    if (this.link.isServer) return;
    this.#heartbeat.confirm();
    this.updateBusy();
  }

  send(call: OutgoingPort): void {
    this.caller.send(call);
  }

  start(): void {
    if (this.link.isServer) this.outbox.frame(frames.READY, 0);
  }

  drain(): void {
    this.announcedClose = true;
    this.outbox.frame(frames.CLOSING, this.#callee?.lastNumber ?? 0);
  }

  /** A peer that keeps to its limits never has more answers unread than it may have calls. Another stalls itself. */
  answering(): void {
    if (this.outbox.blocked && ++this.#unreadAnswers > this.own.maxCalls + SPARE_ANSWERS) this.#loop.hold();
  }

  drained(): void {
    this.#unreadAnswers = 0;
    this.outbox.drained();
    if (!this.outbox.blocked) wakeStarved(this);
    this.#loop.release();
  }

  ended(): void {
    if (this.caller.peerIsClosing && this.caller.isIdle) this.link.end(undefined);
    else this.#loop.close();
  }

  finish(cause: RpcError | undefined): void {
    this.#heartbeat.stop();
    // A lost link needs no words, and to the peer a close that cuts calls short is a lost link.
    const isSilent = cause === undefined || cause.name === "ReadFailed" || cause.name === "Cancelled";
    // What a client's `onConnect` met in a call of its own is not this peer's business.
    if (!isSilent && !this.#terms.seal?.wouldMislead(cause) && !this.#peerAborted && !wasMet(cause)) {
      this.outbox.frame(frames.ABORT, 0, frames.statusField(cause.status), encodeFailure(cause));
    }
    this.outbox.finish();
  }

  read(): boolean {
    const frame = this.#frame;
    if (!this.#readFrame(frame)) return this.#terms.seal?.unwrap() === true;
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
    if (this.#terms.compression === undefined) throw protocolFault("a frame is compressed, which was not agreed");
    return this.#terms.compression.decompress(payload);
  }

  #open(): void {
    this.#isOpen = true;
    this.#heartbeat.start();
    this.link.open(this);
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
    this.#loop.hold();
    serving().then(
      ({ Callee }) => {
        this.#callee ??= new Callee(this);
        this.#loop.release();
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
        this.outbox.frame(frames.PONG, sequence, NO_BYTES, frames.numberPayload(this.link.account.totalCalls));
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
