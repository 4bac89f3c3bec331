import { type CallHead, IncomingCall } from "../../../call/incoming-call.js";
import type { CalleeExchange } from "../../../call/wire.js";
import type { Metadata } from "../../../codec/metadata.js";
import { looseText } from "../../../codec/utf8.js";
import { busy } from "../../../errors/busy.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { streamsRequests } from "../../../model/method.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import { encodeFailure, type PetrelFormat } from "../format.js";
import { protocolFault } from "../frame.js";
import { CallTable } from "./call-table.js";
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

/** The calls that the peer makes of this end. */
export class Callee {
  /** Calls from their first frame until the last of their answer. */
  readonly open: CallTable<Response> = new CallTable();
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
    const isOverCalls = this.open.size >= maxCalls;
    const response = new Response(session, this, number, {
      name: this.#nameText(name),
      kind,
      timeoutMs: (context && readNumber(context.payload)) || undefined,
      metadata:
        context !== undefined && context.payload.length > 4 ? readMetadata(context.payload.subarray(4)) : undefined,
    });
    if (isOverCalls) response.shed(busy(`maxCalls (${maxCalls})`));
    else if (this.heldBytes >= maxHeldBytes) response.shed(busy(`maxHeldBytes (${maxHeldBytes})`));
    else response.start(flags, size, payload, context?.payload.length ?? 0);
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
  #call: IncomingCall | undefined;
  #heldBytes = 0;
  #takesItems: boolean;

  constructor(session: Session, callee: Callee, number: number, head: CallHead) {
    super(session);
    this.number = number;
    this.#callee = callee;
    this.#head = head;
    this.#takesItems = streamsRequests(head.kind);
    callee.open.add(this);
  }

  get format(): PetrelFormat {
    return this.session.format;
  }

  get lane(): this {
    return this;
  }

  start(flags: number, size: number, payload: Uint8Array, contextSize: number): void {
    this.#hold(size);
    this.buffer(contextSize);
    this.begin(CALL, flags, Status.Ok, size, payload);
  }

  /** Refuses a call whose request has not been read. */
  shed(refusal: RpcError): void {
    new IncomingCall(this.session.link, this, this.#head, undefined).abort(refusal);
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
    if (this.send(REPLY, statusField(status), payload)) this.close();
    else this.whenSent(() => this.close());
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
      this.#call?.requests?.end(undefined);
    } else {
      throw protocolFault(`a frame of kind ${kind} is out of place in a ${this.#head.kind} call`);
    }
  }

  override receivePart(part: Uint8Array): void {
    super.receivePart(part);
    if (this.#call !== undefined || this.closed) return;
    const { link } = this.session;
    const refusal = link.endpoint.load.refusal?.(link.bufferedBytes, false);
    if (refusal !== undefined) this.shed(refusal);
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
    const { link } = this.session;
    if (kind === ITEM) this.#call?.requests?.push(payload);
    else this.#call = link.receive(new IncomingCall(link, this, this.#head, payload));
  }

  protected override close(): void {
    const { link } = this.session;
    super.close();
    this.#hold(-this.#heldBytes);
    this.#callee.open.delete(this);
    if (link.retired) link.review();
    link.inbound.advance();
  }

  #hold(change: number): void {
    this.#heldBytes += change;
    this.#callee.heldBytes += change;
  }
}
