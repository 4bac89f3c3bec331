import type { Endpoint } from "../../call/endpoint.js";
import type { Admission, BufferUse } from "../../contracts.js";
import { busy } from "../../errors/refusals.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { LinkAccount } from "../../link/account.js";
import { type Deferred, deferred } from "../../support/deferred.js";
import type { Permit } from "./connection-limiter.js";
import type { Entry, Ledger } from "./ledger.js";

/** From this share of `maxTotalBytes` on, links that hold more than their part are turned away, and others are not. */
const PRESSURE_FROM = 0.75;
/** A link may hold this much of an unfinished frame even on a full server, so that its calls can still be refused. */
const FRAME_ALLOWANCE = 2 ** 20;
/** Buffers up to this size cost a peer its link only while those of their kind crowd the server by themselves. */
const SMALL_BUFFER = 128 * 2 ** 10;
/** A peer that moves less than this part of its buffers between two checks is making no headway. */
const LEAST_PROGRESS = 0.05;

/** Counts what one link holds, both for itself and in its server's ledger. */
export class ServerAccount extends LinkAccount implements Entry {
  readonly permit: Permit;
  /** Not set for the link of an HTTP request, which ends with it. */
  isConnection = false;
  /** Kept by the ledger. */
  place: unknown;
  /** A request over HTTP may use that of its socket. */
  readonly #ownsPermit: boolean;
  readonly #ledger: Ledger;
  readonly #destroyLink: (cause: RpcError) => void;
  #bufferedBytes = 0;
  #callBytes = 0;
  /** Bytes that the peer has read since the last check for a stall, and what was buffered then. */
  #sentLately = 0;
  #bufferedBefore = 0;
  #idleChecks = 0;
  #isClosed = false;
  #stopped: Deferred<void> | undefined;

  constructor(
    endpoint: Endpoint,
    ledger: Ledger,
    permit: Permit,
    ownsPermit: boolean,
    destroyLink: (cause: RpcError) => void,
  ) {
    super(endpoint);
    this.permit = permit;
    this.#ownsPermit = ownsPermit;
    this.#ledger = ledger;
    this.#destroyLink = destroyLink;
    ledger.entries.add(this);
  }

  get bufferBytes(): number {
    return this.#bufferedBytes + this.unsentBytes;
  }

  override hold(use: BufferUse, bytes: number): void {
    if (this.#isClosed) return;
    super.hold(use, bytes);
    this.#ledger.bytes += bytes;
    if (use === "unsent") {
      this.#ledger.unsentBytes += bytes;
      // Handlers that were already running can overshoot the limit, with nobody being kept out.
      if (this.#ledger.unsentBytes > 2 * this.#ledger.limits.maxTotalBytes) this.#ledger.watchForStalls();
    } else {
      this.#ledger.bufferedBytes += bytes;
      this.#bufferedBytes += bytes;
    }
  }

  override release(use: BufferUse, bytes: number): void {
    super.release(use, bytes);
    if (use !== "unsent") return;
    this.#sentLately += bytes;
    this.#ledger.wake();
  }

  override holdForCall(change: number): void {
    this.#callBytes += change;
    this.#ledger.bytes += change;
  }

  override admit(what: Admission, bytes = 0): RpcError | undefined {
    const ledger = this.#ledger;
    const { maxConnections, maxTotalCalls, maxTotalBytes } = ledger.limits;
    if (what === "connection") {
      if (ledger.isClosing) return new RpcError(Status.Unavailable, "The server is closing");
      return ledger.connections.confirm(this.permit) ? undefined : busy(`maxConnections (${maxConnections})`);
    }
    if (what === "call" && ledger.calls >= maxTotalCalls) return busy(`maxTotalCalls (${maxTotalCalls})`);
    if (ledger.bytes + bytes <= maxTotalBytes * PRESSURE_FROM || !this.#isOver(what === "frame", bytes))
      return undefined;
    ledger.watchForStalls();
    return busy(`maxTotalBytes (${maxTotalBytes})`);
  }

  override mayStartCall(): boolean {
    return this.#ledger.mayStartCall(this, this.unsentBytes > 0);
  }

  override startCall(): void {
    super.startCall();
    this.#ledger.freshCalls++;
  }

  override removeCall(hasStarted: boolean): void {
    super.removeCall(hasStarted);
    if (hasStarted && this.#ledger.freshCalls > 0) this.#ledger.freshCalls--;
    if (this.runningCalls === 0) this.#stopped?.resolve();
  }

  /** For a link that has ended: resolves when no handler of its calls counts any more. */
  whenStopped(): Promise<void> | undefined {
    if (this.runningCalls > 0) this.#stopped ??= deferred();
    return this.#stopped?.promise;
  }

  checkForStall(isFirstCheck: boolean): boolean {
    const moved = this.#sentLately + Math.abs(this.#bufferedBytes - this.#bufferedBefore);
    const { unsentBytes, bufferedBytes, limits } = this.#ledger;
    const isInTheWay =
      this.bufferBytes > SMALL_BUFFER ||
      (this.unsentBytes > 0 && unsentBytes > limits.maxTotalBytes) ||
      (this.#bufferedBytes > 0 && bufferedBytes > limits.maxTotalBytes / 2);
    const isIdle = !isFirstCheck && isInTheWay && moved < this.bufferBytes * LEAST_PROGRESS;
    this.#idleChecks = isIdle ? this.#idleChecks + 1 : 0;
    this.#sentLately = 0;
    this.#bufferedBefore = this.#bufferedBytes;
    return this.#idleChecks >= 2;
  }

  cut(): void {
    const limit = `maxTotalBytes (${this.#ledger.limits.maxTotalBytes})`;
    this.#destroyLink(new RpcError(Status.ReadFailed, `The peer stalled while the server was at ${limit}`));
    this.close();
  }

  /** The link has ended, so another may take its place while its last bytes leave. */
  returnPermit(): void {
    if (this.#ownsPermit) this.#ledger.connections.release(this.permit);
  }

  override close(): void {
    if (this.#isClosed) return;
    this.returnPermit();
    this.hold("buffered", -this.#bufferedBytes);
    this.hold("unsent", -this.unsentBytes);
    this.#isClosed = true;
    this.#ledger.entries.delete(this);
    this.#ledger.wake();
  }

  #isOver(isFrame: boolean, more: number): boolean {
    const { bytes, bufferedBytes, unsentBytes, entries, limits } = this.#ledger;
    const buffersLittle = this.#bufferedBytes <= SMALL_BUFFER;
    if (isFrame && this.#bufferedBytes <= FRAME_ALLOWANCE)
      return !buffersLittle && bufferedBytes > limits.maxTotalBytes;
    // Peers that leave replies unread, or frames unfinished, must not have everyone's small calls refused.
    const taken = bytes + more - unsentBytes - (buffersLittle ? bufferedBytes : 0);
    // Shares are of what is left, since the links that filled the rest do not give it back.
    const own = this.bufferBytes + this.#callBytes + more;
    return taken > limits.maxTotalBytes || own * entries.size > limits.maxTotalBytes * (1 - PRESSURE_FROM);
  }
}
