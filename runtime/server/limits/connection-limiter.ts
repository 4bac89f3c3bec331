import { ignore } from "../../support/deferred.js";
import { now, Timer } from "../../support/timer.js";

/** How long a socket that came to a full server may stay, to hear why it is refused or to check the server's health. */
const LONGEST_PENDING_MS = 1_000;
const LEAST_PENDING = 8;

/** One connection's place under `maxConnections`. */
export class Permit {
  state: "pending" | "held" | "returned" = "pending";
  /** Closes the connection, when it has to give way. */
  evict: () => void = ignore;
}

/** Counts connections from the moment that they arrive, and decides which gives way when there is no room. */
export class ConnectionLimiter {
  held = 0;
  readonly limit: number;
  readonly #patienceMs: number;
  /** Each of these has its oldest first. */
  readonly #pending = new Map<Permit, Timer>();
  readonly #idleSince = new Map<Permit, number>();
  readonly #inTls = new Set<Permit>();

  /** A connection that has been idle for `patienceMs` gives way to a newcomer. */
  constructor(limit: number, patienceMs: number) {
    this.limit = limit;
    this.#patienceMs = patienceMs;
  }

  get pending(): number {
    return this.#pending.size;
  }

  /** Gives a permit that is held if there is room. If not it is pending, and will soon be evicted. */
  request(): Permit {
    const permit = new Permit();
    if (this.#grant(permit)) return permit;
    const [oldest] = this.#pending.keys();
    if (oldest !== undefined && this.pending >= Math.max(LEAST_PENDING, this.limit / 100)) this.#evict(oldest);
    this.#pending.set(permit, new Timer(LONGEST_PENDING_MS, () => this.#evict(permit)));
    return permit;
  }

  /** Returns whether the connection may be served. Having spoken, it comes before one that is stuck in TLS. */
  confirm(permit: Permit): boolean {
    if (permit.state !== "pending") return permit.state === "held";
    const [unfinished] = this.#inTls;
    if (unfinished !== undefined && this.held >= this.limit) this.#evict(unfinished);
    return this.#grant(permit);
  }

  release(permit: Permit): void {
    if (permit.state === "held") this.held--;
    this.#enter(permit, "returned");
  }

  /** Says what the holder is doing. */
  mark(permit: Permit, activity: "tls" | "idle" | "active"): void {
    this.#inTls.delete(permit);
    this.#idleSince.delete(permit);
    if (permit.state !== "held") return;
    if (activity === "tls") this.#inTls.add(permit);
    else if (activity === "idle") this.#idleSince.set(permit, now());
  }

  #grant(permit: Permit): boolean {
    if (this.held >= this.limit) {
      const [[longestIdle, since] = []] = this.#idleSince;
      if (longestIdle === undefined || now() - (since as number) < this.#patienceMs) return false;
      this.#evict(longestIdle);
    }
    this.held++;
    this.#enter(permit, "held");
    return true;
  }

  #evict(permit: Permit): void {
    this.release(permit);
    permit.evict();
  }

  #enter(permit: Permit, state: Permit["state"]): void {
    permit.state = state;
    this.#pending.get(permit)?.cancel();
    this.#pending.delete(permit);
    this.mark(permit, "active");
  }
}
