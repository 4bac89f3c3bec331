import type { Totals } from "../../call/endpoint.js";
import type { Platform } from "../../contracts.js";
import { Queue, type Queued } from "../../support/queue.js";
import { Timer } from "../../support/timer.js";
import type { ServerLimits } from "../options.js";
import { ConnectionLimiter } from "./connection-limiter.js";

/** A reply has no size until it is made, so a handler that has only just started is taken to be making one of this. */
const PRESUMED_REPLY = 4 * 2 ** 20;
const STALL_CHECK_MS = 500;

/** A link's account, as the ledger sees it. */
export interface Entry extends Queued {
  /** What it holds in buffers, which only its peer can empty. */
  readonly bufferBytes: number;
  /** Returns whether the peer has moved next to nothing of those since the last two checks. */
  checkForStall(isFirstCheck: boolean): boolean;
  /** Cuts the link, and gives back its buffers. */
  cut(): void;
  readonly onRoom: (() => void) | undefined;
}

/** What all the links of a server hold between them. Only their accounts write to it. */
export class Ledger implements Totals {
  calls = 0;
  unstarted = 0;
  /** All that counts towards `maxTotalBytes`. What is neither buffered nor unsent belongs to calls. */
  bytes = 0;
  bufferedBytes = 0;
  unsentBytes = 0;
  /** Handlers that were started lately and may be about to reply. */
  freshCalls = 0;
  isClosing = false;
  readonly limits: ServerLimits;
  readonly connections: ConnectionLimiter;
  readonly entries: Queue<Entry> = new Queue();
  readonly #platform: Platform;
  /** Those with a call that cannot start. */
  readonly #waiting = new Set<Entry>();
  #isWaking = false;
  #stallTimer: Timer | undefined;
  /** Since someone was last kept out. */
  #stallChecks = 0;

  constructor(limits: ServerLimits, connectTimeoutMs: number, platform: Platform) {
    this.limits = limits;
    this.connections = new ConnectionLimiter(limits.maxConnections, connectTimeoutMs);
    this.#platform = platform;
  }

  /** Returns whether a handler may start. If not, the entry's `onRoom` comes when that is worth asking again. */
  mayStartCall(entry: Entry, isBackedUp: boolean): boolean {
    const { maxTotalBytes } = this.limits;
    // A peer that leaves replies unread stops at half, so that the rest is there for those who read theirs.
    if (this.unsentBytes > (isBackedUp ? maxTotalBytes / 2 : maxTotalBytes)) {
      if (!isBackedUp) this.watchForStalls();
      this.#waiting.add(entry);
      return false;
    }
    if (this.freshCalls === 0 || this.freshCalls * PRESUMED_REPLY < maxTotalBytes - this.bytes) return true;
    // Those that answer from memory will have done so by then, and their real sizes be known.
    this.#waiting.add(entry);
    this.wake();
    return false;
  }

  /** Lets waiting calls try again, later, since this may come from the middle of a write. */
  wake(): void {
    if (this.#isWaking || this.#waiting.size === 0) return;
    this.#isWaking = true;
    this.#platform.afterMicrotasks(() => {
      // The latest first, or a newcomer would wait behind all the peers that have filled the server.
      const entries = [...this.#waiting].reverse();
      this.#waiting.clear();
      this.#isWaking = false;
      this.freshCalls = 0;
      for (const entry of entries) entry.onRoom?.();
      this.#restoreOrder(entries);
    });
  }

  /** Someone is being kept out, so for as long as the server stays full, peers that have stalled lose their links. */
  watchForStalls(): void {
    this.#stallChecks = 0;
    if (this.#stallTimer === undefined) this.#checkForStalls(true);
  }

  /** Those that still wait have put themselves back, the latest first. */
  #restoreOrder(latestFirst: Entry[]): void {
    for (const entry of latestFirst.reverse()) if (this.#waiting.delete(entry)) this.#waiting.add(entry);
  }

  #checkForStalls(isFirstCheck: boolean): void {
    const { maxTotalBytes } = this.limits;
    this.#stallTimer = undefined;
    // A large call is refused well before the server is full, so that earns the three checks that a cut takes.
    if (this.bytes <= (this.#stallChecks++ < 3 ? maxTotalBytes / 2 : maxTotalBytes)) return;
    this.#stallTimer = new Timer(STALL_CHECK_MS, () => this.#checkForStalls(false));
    const stalled = [...this.entries].filter((entry) => entry.checkForStall(isFirstCheck));
    for (const entry of stalled.sort((one, other) => other.bufferBytes - one.bufferBytes)) {
      if (this.bytes > maxTotalBytes / 2) entry.cut();
    }
  }
}
