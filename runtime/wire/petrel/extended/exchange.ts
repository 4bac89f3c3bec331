import { allocate } from "../../../codec/memory.js";
import type { LinkPort, StreamFlow } from "../../../contracts.js";
import { protocolFault } from "../../../errors/protocol-fault.js";
import type { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import { MAX_FAILURE_SIZE, type PetrelFormat, tooLarge } from "../format.js";
import type { PeerLimits } from "../hello.js";
import { CREDIT, ITEM, ITEM_OVERHEAD, MAX_FRAME_PAYLOAD, numberPayload, readNumber, SPLIT } from "./frames.js";
import type { Outbox } from "./outbox.js";

/** How much larger than what has arrived of it a message's buffer may be. One of 1 MiB is then never moved. */
const ROOM_PER_BYTE = 17;
/** What a stream may send without letting the event loop turn, where a huge window and a quick reader never make it. */
const LONGEST_RUN = 4 * 2 ** 20;

interface Joining {
  readonly kind: number;
  readonly status: number;
  readonly size: number;
  bytes: Uint8Array;
  filled: number;
}

/** What the calls of one extended connection share. */
export interface Session {
  readonly link: LinkPort;
  readonly outbox: Outbox;
  readonly format: PetrelFormat;
  readonly own: PeerLimits;
  readonly peer: PeerLimits;
  /** Streams that wait for room in the connection as a whole. */
  readonly starved: Set<Exchange>;
  /** Whether the peer has been told to send no new calls. */
  readonly announcedClose: boolean;
  /** Notes a frame that the peer has caused this end to write. */
  answering(): void;
  /** Notes that a notification has been written. */
  notified(): void;
  /** Notes that the peer's first call has opened, or its last has closed. */
  updateBusy(): void;
}

/** Gives the length of the message that a frame begins, which is refused here if it is over the limit. */
export function messageSize(session: Session, flags: number, payload: Uint8Array, status: number = Status.Ok): number {
  const size = flags & SPLIT ? readNumber(payload) : payload.length;
  const { maxPayload } = session.own;
  if (size > maxPayload && (status === Status.Ok || size > MAX_FAILURE_SIZE)) {
    throw tooLarge(size, maxPayload, "the receiver's");
  }
  if (flags & SPLIT && size === 0) throw protocolFault("an empty message is split");
  return size;
}

export function neverMade(number: number): RpcError {
  return protocolFault(`a frame is for call ${number}, which was never made`);
}

export function wakeStarved({ starved }: Session): void {
  if (starved.size === 0) return;
  const exchanges = [...starved];
  starved.clear();
  for (const exchange of exchanges) exchange.resume();
}

/** What both ends of one call do alike: split and join large messages, and keep to the window of a stream. */
export abstract class Exchange implements StreamFlow {
  number = 0;
  protected readonly session: Session;
  protected closed = false;
  /** The cost of the items that this end has sent, and has received, with no credit given for them yet. */
  #sentCost = 0;
  #receivedCost = 0;
  #consumedCost = 0;
  #runCost = 0;
  #joining: Joining | undefined;
  #splitting = false;
  #afterSplit: (() => void) | undefined;

  constructor(session: Session) {
    this.session = session;
  }

  /** Handles a frame that belongs to this call, other than `PART` and `CREDIT`. */
  abstract receive(kind: number, flags: number, name: Uint8Array, payload: Uint8Array): void;
  /** The call's sender may have room again. */
  abstract resume(): void;
  protected abstract onMessage(kind: number, status: number, payload: Uint8Array): void;
  /** How much must be consumed before a credit is worth its frame. */
  protected abstract get creditThreshold(): number;

  ready(): boolean {
    const { outbox, peer, starved } = this.session;
    if (this.closed || this.#splitting || this.#sentCost >= peer.streamWindow) return false;
    if (this.#runCost > LONGEST_RUN) {
      this.session.link.platform.nextTurn(() => this.#endRun());
      return false;
    }
    if (outbox.blocked) starved.add(this);
    return !outbox.blocked;
  }

  sendItem(payload: Uint8Array): void {
    this.#sentCost += payload.length + ITEM_OVERHEAD;
    this.#runCost += payload.length + ITEM_OVERHEAD;
    if (!this.send(ITEM, NO_BYTES, payload)) this.#afterSplit = () => this.resume();
  }

  consumed(size: number): void {
    if (this.closed) return;
    this.#consumedCost += size + ITEM_OVERHEAD;
    if (this.#consumedCost >= this.creditThreshold) this.giveCredit(this.#consumedCost);
  }

  receiveCredit(cost: number): void {
    if (cost > this.#sentCost) throw protocolFault("a credit is for more than was sent");
    this.#sentCost -= cost;
    this.#endRun();
  }

  /** Where the next part belongs, so that one which spans reads is copied only once. */
  placeFor(length: number): Uint8Array | undefined {
    const joining = this.#joining;
    if (joining === undefined || joining.filled + length > joining.bytes.length) return undefined;
    return joining.bytes.subarray(joining.filled, joining.filled + length);
  }

  receivePart(part: Uint8Array): void {
    const joining = this.#joining;
    if (joining === undefined || joining.filled + part.length > joining.size) {
      throw protocolFault("a part belongs to no message, or runs past its end");
    }
    const filled = joining.filled + part.length;
    if (filled > joining.bytes.length) {
      // A length that is only declared gets no memory, or a few bytes could keep the collector busy for seconds.
      const larger = allocate(Math.min(joining.size, filled * ROOM_PER_BYTE));
      larger.set(joining.bytes.subarray(0, joining.filled));
      this.session.link.account.hold("buffered", larger.length - joining.bytes.length);
      joining.bytes = larger;
    }
    const isInPlace =
      part.buffer === joining.bytes.buffer && part.byteOffset === joining.bytes.byteOffset + joining.filled;
    if (!isInPlace) joining.bytes.set(part, joining.filled);
    joining.filled = filled;
    if (filled < joining.size) return;
    this.#stopJoining();
    this.onMessage(joining.kind, joining.status, joining.bytes);
  }

  protected get isSplitting(): boolean {
    return this.#splitting;
  }

  protected get isJoining(): boolean {
    return this.#joining !== undefined;
  }

  protected giveCredit(cost: number): void {
    this.#receivedCost -= cost;
    this.#consumedCost = 0;
    this.session.outbox.frame(CREDIT, this.number, NO_BYTES, numberPayload(cost));
  }

  /** Returns whether the message is on its way whole. If not, `whenSent` tells when it is. */
  protected send(status: number, name: Uint8Array, payload: Uint8Array): boolean {
    const { outbox } = this.session;
    if (payload.length <= MAX_FRAME_PAYLOAD) {
      outbox.message(status, this.number, name, payload);
      return true;
    }
    this.#splitting = true;
    outbox.largeMessage(status, this.number, name, payload, () => {
      const next = this.#afterSplit;
      this.#splitting = false;
      this.#afterSplit = undefined;
      if (!this.closed) next?.();
    });
    return false;
  }

  protected whenSent(next: () => void): void {
    if (this.#splitting) this.#afterSplit = next;
    else next();
  }

  /** Takes the first frame of a message, which may be all of it. */
  protected begin(kind: number, flags: number, status: number, size: number, payload: Uint8Array): void {
    if (this.#joining !== undefined) throw protocolFault("a message begins inside another");
    if (flags & SPLIT) this.#joining = { kind, status, size, bytes: NO_BYTES, filled: 0 };
    else this.onMessage(kind, status, payload);
  }

  protected beginItem(flags: number, size: number, payload: Uint8Array): void {
    if (this.#receivedCost >= this.session.own.streamWindow) throw protocolFault("a stream has overrun its window");
    this.#receivedCost += size + ITEM_OVERHEAD;
    this.begin(ITEM, flags, Status.Ok, size, payload);
  }

  protected close(): void {
    const { outbox, starved } = this.session;
    this.closed = true;
    this.#stopJoining();
    if (this.#splitting) outbox.drop(this.number);
    if (starved.size > 0) starved.delete(this);
  }

  #stopJoining(): void {
    if (this.#joining !== undefined) this.session.link.account.release("buffered", this.#joining.bytes.length);
    this.#joining = undefined;
  }

  #endRun(): void {
    this.#runCost = 0;
    this.resume();
  }
}
