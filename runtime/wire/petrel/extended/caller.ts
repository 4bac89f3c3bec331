import type { CallerExchange, OutgoingPort } from "../../../contracts.js";
import { streamsResponses } from "../../../contracts.js";
import { protocolFault } from "../../../errors/protocol-fault.js";
import { closing } from "../../../errors/refusals.js";
import type { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { CallTable } from "../../../support/call-table.js";
import { Queue } from "../../../support/queue.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import { nameBytes, writeUint32 } from "../frame.js";
import { Exchange, messageSize, neverMade, type Session, wakeStarved } from "./exchange.js";
import {
  CALL,
  CANCEL,
  CONTEXT,
  END,
  ITEM,
  ITEM_OVERHEAD,
  METADATA,
  metadataPayload,
  REPLY,
  readMetadata,
  readStatus,
  SHAPE_SHIFT,
  SHAPES,
  statusField,
} from "./frames.js";

const LONGEST_SENT_TIMEOUT_MS = 2 ** 32 - 1;

/** The calls that this end makes. Those beyond the peer's limits wait here. */
export class Caller {
  /** Counts up for ever. A call's number is its low 32 bits: odd from a client, even from a server. */
  ordinal: number;
  /** Bytes that the peer is holding for these calls, and how many of them are stream items. */
  heldBytes = 0;
  heldItemBytes = 0;
  /** A notification that is still being written, which nothing may overtake. */
  barrier: Request | undefined;
  peerIsClosing = false;
  readonly #session: Session;
  readonly #open = new CallTable<Request>(2);
  readonly #queue = new Queue<Request>();
  #advancing = false;

  constructor(session: Session) {
    this.#session = session;
    this.ordinal = session.link.isServer ? 0 : -1;
  }

  get isIdle(): boolean {
    return this.#open.size + this.#queue.size === 0;
  }

  owns(number: number): boolean {
    return (number & 1) === (this.ordinal & 1);
  }

  /** Gives nothing for a call that has ended, whose last frames may still be on their way. */
  find(number: number): Request | undefined {
    if (number > this.ordinal || number === 0) throw neverMade(number);
    return this.#open.get(number);
  }

  send(call: OutgoingPort): void {
    if (this.peerIsClosing) {
      call.failAttempt("unsent", closing("The peer"));
      return;
    }
    const request = new Request(this.#session, this, call);
    if (this.#queue.size === 0 && this.#hasRoom()) this.#begin(request);
    else this.#queue.add(request);
  }

  remove(request: Request): void {
    if (request.number === 0) this.#queue.delete(request);
    else this.#open.delete(request);
    if (this.barrier === request) this.barrier = undefined;
    this.advance();
  }

  advance(): void {
    const session = this.#session;
    if (!session.outbox.blocked) wakeStarved(session);
    if (this.#queue.size === 0 || this.#advancing) return;
    this.#advancing = true;
    // Later, so that open streams get the room first, and a signal that many calls share has cancelled them all.
    session.link.platform.afterMicrotasks(() => {
      this.#advancing = false;
      for (let request = this.#queue.first(); request && this.#hasRoom(); request = this.#queue.first()) {
        this.#queue.delete(request);
        if (!request.isOverdue) this.#begin(request);
      }
    });
  }

  /** The peer runs no call after the one with this number. */
  turnedAwayAfter(number: number): void {
    this.peerIsClosing = true;
    const last = this.ordinal - ((this.ordinal - number) >>> 0);
    const refused = this.#open.values().filter(({ ordinal }) => ordinal > last);
    for (const request of refused.sort((a, b) => a.ordinal - b.ordinal)) request.turnAway("refused");
    for (const request of this.#queue) request.turnAway("unsent");
  }

  #hasRoom(): boolean {
    const { peer, link } = this.#session;
    const isWithinLimits = this.#open.size < peer.maxCalls && this.heldBytes < peer.maxHeldBytes;
    return isWithinLimits && this.barrier === undefined && !this.peerIsClosing && !link.ended;
  }

  #begin(request: Request): void {
    do this.ordinal += 2;
    while (this.ordinal >= 2 ** 32 && (this.ordinal >>> 0 === 0 || this.#open.get(this.ordinal >>> 0) !== undefined));
    request.ordinal = this.ordinal;
    request.number = this.ordinal >>> 0;
    this.#open.add(request);
    request.start();
  }
}

class Request extends Exchange implements CallerExchange {
  ordinal = 0;
  place: unknown;
  readonly #caller: Caller;
  readonly #call: OutgoingPort;
  readonly #name: Uint8Array;
  readonly #metadata: Uint8Array;
  /** The request until it is sent, and a large one again once it has been. */
  #payload: Uint8Array;
  #heldBytes = 0;
  #heldItemBytes = 0;

  constructor(session: Session, caller: Caller, call: OutgoingPort) {
    super(session);
    const metadata = call.metadataToSend;
    this.#caller = caller;
    this.#call = call;
    this.#name = nameBytes(call.method);
    this.#metadata = metadata === undefined ? NO_BYTES : metadataPayload(metadata);
    this.#payload = call.attach(this, session.format);
  }

  get flow(): this {
    return this;
  }

  /** Whether the call's timer is about to fail it. */
  get isOverdue(): boolean {
    return (this.#call.timeLeftMs ?? 1) <= 0;
  }

  start(): void {
    const call = this.#call;
    const caller = this.#caller;
    const payload = this.#payload;
    this.#payload = NO_BYTES;
    this.#heldBytes = payload.length;
    caller.heldBytes += payload.length;
    call.sending();
    this.#sendContext();
    if (this.send(CALL | (SHAPES.indexOf(call.method.kind) << SHAPE_SHIFT), this.#name, payload)) {
      this.#written();
      return;
    }
    if (call.method.kind === "notify") caller.barrier = this;
    this.whenSent(() => {
      // A notification's payload is not kept for recycling, since it may be sent again after it has ended.
      if (caller.barrier === this) caller.barrier = undefined;
      else this.#payload = payload;
      this.#written();
      caller.advance();
    });
  }

  override ready(): boolean {
    const { peer, starved } = this.session;
    const caller = this.#caller;
    // Streams keep to half of what the peer will hold, so that unread ones leave room for other calls.
    if (this.closed || (caller.heldItemBytes * 2 < peer.maxHeldBytes && caller.heldBytes < peer.maxHeldBytes)) {
      return super.ready();
    }
    starved.add(this);
    return false;
  }

  override sendItem(payload: Uint8Array): void {
    this.#holdItems(payload.length + ITEM_OVERHEAD);
    super.sendItem(payload);
  }

  override receiveCredit(cost: number): void {
    this.#call.commit();
    this.#holdItems(-cost);
    super.receiveCredit(cost);
    this.#caller.advance();
  }

  endItems(): void {
    this.whenSent(() => this.session.outbox.frame(END, this.number));
  }

  resume(): void {
    this.#call.resume();
  }

  cancel({ status }: RpcError): void {
    if (this.closed) return;
    // Both ends' timers fire at about the same time, and the handler should see the same reason whichever is first.
    const reason = status === Status.DeadlineExceeded ? statusField(status) : NO_BYTES;
    if (this.number !== 0 && !this.session.link.ended) this.session.outbox.frame(CANCEL, this.number, reason);
    this.close();
  }

  turnAway(failure: "refused" | "unsent"): void {
    this.close();
    this.#call.failAttempt(failure, closing("The peer"));
  }

  receive(kind: number, flags: number, name: Uint8Array, payload: Uint8Array): void {
    if (kind === REPLY) {
      const status = readStatus(name);
      this.begin(REPLY, flags, status, messageSize(this.session, flags, payload, status), payload);
    } else if (kind === ITEM && streamsResponses(this.#call.method.kind)) {
      this.beginItem(flags, messageSize(this.session, flags, payload), payload);
    } else if (kind === METADATA) {
      this.#call.receiveMetadata(readMetadata(payload));
    } else {
      throw protocolFault(`the caller of a ${this.#call.method.kind} method got a frame of kind ${kind}`);
    }
  }

  protected get creditThreshold(): number {
    return this.session.own.streamWindow / 4;
  }

  protected onMessage(kind: number, status: number, payload: Uint8Array): void {
    const call = this.#call;
    if (kind === ITEM) {
      call.receiveItem(payload);
      return;
    }
    this.close();
    if (call.method.kind === "notify" && status !== Status.Ok) {
      const { link, format } = this.session;
      const method = call.method.name;
      link.log("warn", "A notification failed at the peer", {
        err: format.decodeFailure(status, payload, method),
        method,
      });
    }
    call.receiveReply(status, payload);
    if (call.isOver && this.#payload !== NO_BYTES) this.session.outbox.doneWith(this.#payload);
  }

  protected override close(): void {
    super.close();
    this.#holdItems(-this.#heldItemBytes);
    this.#caller.heldBytes -= this.#heldBytes;
    this.#caller.remove(this);
  }

  #written(): void {
    if (this.#call.method.kind === "notify") this.session.notified();
    this.#call.written();
  }

  #holdItems(change: number): void {
    this.#heldItemBytes += change;
    this.#caller.heldItemBytes += change;
    this.#caller.heldBytes += change;
  }

  #sendContext(): void {
    const { timeLeftMs = Infinity } = this.#call;
    // A deadline too far off to send is kept by this end alone, which cancels the call when it comes.
    const timeoutMs = timeLeftMs > LONGEST_SENT_TIMEOUT_MS ? 0 : Math.max(1, Math.ceil(timeLeftMs));
    if (timeoutMs === 0 && this.#metadata.length === 0) return;
    const context = writeUint32(new Uint8Array(4 + this.#metadata.length), 0, timeoutMs);
    context.set(this.#metadata, 4);
    this.session.outbox.frame(CONTEXT, this.number, NO_BYTES, context);
  }
}
