import type { Metadata } from "../../../codec/metadata.js";
import { looseText } from "../../../codec/utf8.js";
import type { CalleeExchange, CallHead, IncomingPort } from "../../../contracts.js";
import { streamsRequests } from "../../../contracts.js";
import { protocolFault } from "../../../errors/protocol-fault.js";
import { busy } from "../../../errors/refusals.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { CallTable } from "../../../support/call-table.js";
import { NO_BYTES, unpinned } from "../../../transport/byte-reader.js";
import { encodeFailure } from "../format.js";
import { Exchange, messageSize, neverMade, type Session } from "./exchange.js";
import {
  CALL,
  CANCEL,
  END,
  ITEM,
  ITEM_OVERHEAD,
  METADATA,
  metadataPayload,
  REPLY,
  readMetadata,
  readNumber,
  readStatus,
  SHAPE_SHIFT,
  SHAPES,
  statusField,
} from "./frames.js";

/** About what the engine spends on an entry of metadata, besides its text. */
const ENTRY_OVERHEAD = 64;
/** The same for a call whose request is still arriving, which `maxTotalCalls` does not count yet. */
const HEAD_OVERHEAD = 512;

/** The calls that the peer makes of this end. */
export class Callee {
  /** Calls from their first frame until the last of their answer. */
  readonly open: CallTable<Response> = new CallTable(2);
  heldBytes = 0;
  readonly #session: Session;
  /** The latest call's number, counted on past 2^32. */
  #ordinal = 0;
  #context: { readonly number: number; readonly payload: Uint8Array } | undefined;
  #lastName: Uint8Array = NO_BYTES;
  #lastNameText = "";

  constructor(session: Session) {
    this.#session = session;
  }

  /** Gives nothing for a call that has ended, whose last frames may still be on their way. */
  find(number: number): Response | undefined {
    if (number > this.#ordinal || number === 0) throw neverMade(number);
    return this.open.get(number);
  }

  get lastNumber(): number {
    return this.#ordinal >>> 0;
  }

  receiveContext(number: number, payload: Uint8Array): void {
    if (this.#context !== undefined) throw protocolFault("a context is not followed by its call");
    this.#context = { number, payload };
  }

  receiveCall(number: number, flags: number, name: Uint8Array, payload: Uint8Array): void {
    const session = this.#session;
    const step = (number - this.#ordinal) >>> 0;
    if (step === 0 || step >= 2 ** 31 || number === 0 || this.open.get(number) !== undefined) {
      throw protocolFault(`the call number ${number} is reused or out of order`);
    }
    this.#ordinal += step;
    const context = this.#context;
    this.#context = undefined;
    if (context !== undefined && context.number !== number)
      throw protocolFault("a context is not followed by its call");
    const kind = SHAPES[(flags >> SHAPE_SHIFT) & 7];
    if (kind === undefined) throw protocolFault("a call has an unknown shape");
    const size = messageSize(session, flags, payload);
    // The notice has told the peer that this call will not run.
    if (session.announcedClose) return;

    const { maxCalls, maxHeldBytes } = session.own;
    let refusal: RpcError | undefined;
    if (this.open.size >= maxCalls) refusal = busy(`maxCalls (${maxCalls})`);
    else if (this.heldBytes >= maxHeldBytes) refusal = busy(`maxHeldBytes (${maxHeldBytes})`);
    const text = context !== undefined && context.payload.length > 4 ? context.payload.subarray(4) : undefined;
    const metadata = text && readMetadata(text);
    const metadataSize =
      text === undefined ? 0 : text.length + ENTRY_OVERHEAD * Object.keys(metadata as Metadata).length;
    const timeoutMs = (context && readNumber(context.payload)) || undefined;
    const head = {
      name: this.#nameText(name),
      kind,
      metadata,
      timeoutMs,
      size: size + metadataSize,
      refusal: undefined,
    };
    const response = new Response(session, this, number, head);
    if (refusal === undefined) response.start(flags, size, payload);
    else response.shed(refusal);
  }

  /** Calls tend to come in runs of one method, and comparing bytes is cheaper than making and hashing a string. */
  #nameText(name: Uint8Array): string {
    const last = this.#lastName;
    let same = name.length === last.length;
    for (let at = name.length - 1; same && at >= 0; at--) same = name[at] === last[at];
    if (!same) {
      this.#lastName = new Uint8Array(name);
      this.#lastNameText = looseText(name);
    }
    return this.#lastNameText;
  }
}

class Response extends Exchange implements CalleeExchange<Uint8Array> {
  readonly #callee: Callee;
  readonly #head: CallHead;
  #call: IncomingPort | undefined;
  #heldBytes = 0;
  /** What the head counts while the request is still arriving. */
  #headBytes = 0;
  #takesItems: boolean;

  constructor(session: Session, callee: Callee, number: number, head: CallHead) {
    super(session);
    this.number = number;
    this.#callee = callee;
    this.#head = head;
    this.#takesItems = streamsRequests(head.kind);
    callee.open.add(this);
    if (callee.open.size === 1) session.updateBusy();
  }

  get flow(): this {
    return this;
  }

  start(flags: number, size: number, payload: Uint8Array): void {
    this.#hold(size);
    this.begin(CALL, flags, Status.Ok, size, payload);
    if (!this.isJoining) return;
    this.#countHead(HEAD_OVERHEAD + this.#head.size - size);
    this.#shedIfFull();
  }

  /** Refuses a call whose request has not been read. */
  shed(refusal: RpcError): void {
    this.session.link.receive({ ...this.#head, size: 0, refusal }, NO_BYTES, this);
  }

  compact(payload: Uint8Array): Uint8Array {
    return unpinned(payload);
  }

  resume(): void {
    this.#call?.resume();
  }

  sendMetadata(metadata: Metadata): void {
    const payload = metadataPayload(metadata);
    if (!this.closed && !this.session.link.ended) this.session.outbox.frame(METADATA, this.number, NO_BYTES, payload);
  }

  reply(status: number, payload: Uint8Array): void {
    if (this.closed || this.session.link.ended) return;
    if (this.isSplitting) {
      this.whenSent(() => this.reply(status, payload));
      return;
    }
    this.session.answering();
    if (this.send(REPLY, statusField(status), payload)) {
      this.close();
      return;
    }
    this.whenSent(() => {
      this.session.outbox.doneWith(payload);
      this.close();
    });
  }

  fail(error: RpcError): void {
    this.reply(error.status, encodeFailure(error));
  }

  receive(kind: number, flags: number, name: Uint8Array, payload: Uint8Array): void {
    if (kind === CANCEL) {
      const status = readStatus(name) === Status.DeadlineExceeded ? Status.DeadlineExceeded : Status.Cancelled;
      this.close();
      this.#call?.abort(new RpcError(status, "The caller has stopped waiting"));
    } else if (kind === ITEM && this.#takesItems) {
      if (this.#callee.heldBytes >= this.session.own.maxHeldBytes)
        throw protocolFault("a stream has overrun maxHeldBytes");
      const size = messageSize(this.session, flags, payload);
      this.#hold(size + ITEM_OVERHEAD);
      this.beginItem(flags, size, payload);
    } else if (kind === END && this.#takesItems && !this.isJoining) {
      this.#takesItems = false;
      this.#call?.endItems();
    } else {
      throw protocolFault(`a frame of kind ${kind} is out of place in a ${this.#head.kind} call`);
    }
  }

  override receivePart(part: Uint8Array): void {
    super.receivePart(part);
    if (this.#call === undefined && !this.closed) this.#shedIfFull();
  }

  /** Low enough that what all calls have consumed and not credited can never use up `maxHeldBytes`. */
  protected get creditThreshold(): number {
    const { streamWindow, maxHeldBytes, maxCalls } = this.session.own;
    return Math.min(streamWindow, maxHeldBytes / maxCalls) / 4;
  }

  protected override giveCredit(cost: number): void {
    this.#hold(-cost);
    super.giveCredit(cost);
  }

  protected onMessage(kind: number, _status: number, payload: Uint8Array): void {
    if (kind === ITEM) {
      this.#call?.receiveItem(payload);
      return;
    }
    this.#countHead(0);
    this.#call = this.session.link.receive(this.#head, payload, this);
  }

  protected override close(): void {
    super.close();
    this.#countHead(0);
    this.#hold(-this.#heldBytes);
    this.#callee.open.delete(this);
    if (this.#callee.open.size === 0) this.session.updateBusy();
  }

  #shedIfFull(): void {
    const refusal = this.session.link.account.admit("request");
    if (refusal !== undefined) this.shed(refusal);
  }

  #countHead(bytes: number): void {
    if (bytes !== this.#headBytes) this.session.link.account.hold("buffered", bytes - this.#headBytes);
    this.#headBytes = bytes;
  }

  #hold(change: number): void {
    this.#heldBytes += change;
    this.#callee.heldBytes += change;
  }
}
