import type { ClientCall, Interception } from "../call/interceptors.js";
import type { CallingLink } from "../call/outgoing-call.js";
import { Fallback } from "../errors/refusals.js";
import { messageOf, RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import { LinkAccount } from "../link/account.js";
import type { LinkEndpoint } from "../link/endpoint.js";
import { type LinkOwner, PeerLink } from "../link/link.js";
import { now, Timer } from "../support/timer.js";
import type { ConnectionState } from "./options.js";
import type { Retries } from "./retry.js";

/** A link that ends sooner than this is not redialled at once, lest a server that drops everyone be hammered. */
const STEADY_AFTER_MS = 1_000;
/** A server that sheds calls has the fewest in flight, and so would draw all of them. For this long it comes last. */
const SHUNNED_MS = 1_000;

/** A way to reach one server. */
export interface Target {
  /** The same for as long as this is the same server. */
  readonly key: unknown;
  readonly address: string;
  /** Set for a stream that was handed in, which cannot be opened a second time. */
  readonly once?: boolean;
  /** Attaches a transport and a wire to the link, which opens when their handshake is done. */
  dial(link: PeerLink): void | Promise<void>;
}

export interface PoolObserver {
  /** Whether something is waiting for a link. */
  readonly hasDemand: boolean;
  onDial(): void;
  onUp(link: PeerLink): void;
  /** A dial has failed, or an open link takes no more calls. */
  onDown(link: PeerLink, cause: RpcError | undefined, wasOpen: boolean): void;
}

/** One server of the pool, and the link to it. */
class Slot implements LinkOwner {
  readonly endpoint: LinkEndpoint;
  readonly interception: Interception<ClientCall> | undefined;
  target: Target;
  link: PeerLink | undefined;
  openedAt: number | undefined;
  /** Dials in a row that failed, and links in a row that opened only to end before they were of any use. */
  failures = 0;
  flaps = 0;
  dialAt = 0;
  shunnedUntil = 0;
  readonly #pool: Pool;

  constructor(pool: Pool, target: Target) {
    this.endpoint = pool.endpoint;
    this.interception = pool.interception;
    this.target = target;
    this.#pool = pool;
  }

  get hasDemand(): boolean {
    return this.#pool.observer.hasDemand;
  }

  onConnectFailed(thrown: unknown): RpcError {
    if (thrown instanceof RpcError) return thrown;
    return new RpcError(Status.HandlerFailed, `onConnect failed: ${messageOf(thrown)}`, { cause: thrown });
  }

  linkOpened(link: PeerLink): void {
    this.openedAt = now();
    this.failures = 0;
    this.flaps++;
    this.#pool.observer.onUp(link);
  }

  linkRetired(link: PeerLink, cause: RpcError | undefined): void {
    const { openedAt } = this;
    const { retries, observer } = this.#pool;
    this.link = undefined;
    this.openedAt = undefined;
    if (cause instanceof Fallback && !this.target.once) {
      this.#pool.tend();
      return;
    }
    // An abandoned plain call closes its link, which says nothing against the server.
    const wasSteady = openedAt !== undefined && (now() - openedAt > STEADY_AFTER_MS || cause?.name === "Cancelled");
    if (wasSteady) this.flaps = 0;
    const delayMs = wasSteady ? 0 : retries.backoffMs(Math.max(++this.failures, this.flaps));
    this.dialAt = now() + (cause?.retryAfterMs ?? 0) + delayMs;
    if (this.target.once || !this.#pool.redials) this.dialAt = Infinity;
    observer.onDown(link, cause, openedAt !== undefined);
  }
}

/** Keeps a link to each server, dialling when there is a need, and picks the one for each call. */
export class Pool {
  readonly endpoint: LinkEndpoint;
  readonly interception: Interception<ClientCall> | undefined;
  readonly retries: Retries;
  readonly observer: PoolObserver;
  readonly redials: boolean;
  /** Every link that has not closed, those that are finishing their last calls included. */
  readonly links: Set<PeerLink> = new Set();
  #slots: Slot[] = [];
  #turn = 0;
  #timer: Timer | undefined;
  #closed = false;

  constructor(parts: Pick<Pool, "endpoint" | "interception" | "retries" | "observer" | "redials">) {
    this.endpoint = parts.endpoint;
    this.interception = parts.interception;
    this.retries = parts.retries;
    this.observer = parts.observer;
    this.redials = parts.redials;
  }

  get size(): number {
    return this.#slots.length;
  }

  get state(): ConnectionState {
    const slots = this.#slots;
    if (slots.some((slot) => slot.openedAt !== undefined)) return "connected";
    if (slots.some((slot) => slot.link !== undefined)) return "connecting";
    return slots.some((slot) => slot.dialAt < Infinity) ? "disconnected" : "closed";
  }

  /** Replaces the list of servers. A link to one that has gone finishes its calls first. */
  setTargets(targets: readonly Target[]): void {
    const before = new Map(this.#slots.map((slot) => [slot.target.key, slot]));
    this.#slots = targets.map((target) => {
      const slot = before.get(target.key) ?? new Slot(this, target);
      slot.target = target;
      before.delete(target.key);
      return slot;
    });
    for (const { link } of before.values()) link?.drain();
    this.tend();
  }

  /** The open link with the fewest calls in flight. Equals take turns. */
  pick(): PeerLink | undefined {
    const slots = this.#slots;
    let best: Slot | undefined;
    let bestLoad = Infinity;
    let bestIndex = 0;
    for (let step = 1; step <= slots.length; step++) {
      const index = (this.#turn + step) % slots.length;
      const slot = slots[index] as Slot;
      if (slot.openedAt === undefined) {
        if (slots.length > 1) this.#dialIfDue(slot);
        continue;
      }
      if (slot.shunnedUntil > 0 && slot.shunnedUntil < now()) slot.shunnedUntil = 0;
      const load = (slot.link as PeerLink).outgoing.size + (slot.shunnedUntil > 0 ? 2 ** 30 : 0);
      if (load < bestLoad) {
        best = slot;
        bestLoad = load;
        bestIndex = index;
      }
    }
    if (best === undefined) return undefined;
    this.#turn = bestIndex;
    best.flaps = 0;
    return best.link;
  }

  /** The server of this link has shed a call, which may come again after the delay. */
  shun(link: CallingLink | undefined, delayMs: number): void {
    // A long delay is more likely one user's quota than the state of the server.
    const until = now() + Math.min(delayMs, SHUNNED_MS) + SHUNNED_MS;
    for (const slot of this.#slots) if (slot.link === link) slot.shunnedUntil = until;
  }

  /** Dials the servers that are due, and sets a timer for the next, as long as there is demand. */
  tend(): void {
    this.#timer?.cancel();
    if (this.#closed || !this.observer.hasDemand) return;
    for (const slot of this.#slots) this.#dialIfDue(slot);
    const nextAt = Math.min(...this.#slots.map((slot) => (slot.link === undefined ? slot.dialAt : Infinity)));
    this.#timer?.cancel();
    // The timer is also what keeps the process alive during a dial.
    if (nextAt < Infinity || this.state === "connecting")
      this.#timer = new Timer(nextAt - now(), () => this.tend(), true);
  }

  stopDialling(): void {
    this.#closed = true;
    this.#timer?.cancel();
  }

  #dialIfDue(slot: Slot): void {
    if (slot.link !== undefined || this.#closed || now() < slot.dialAt) return;
    const { target } = slot;
    const { endpoint } = this;
    const link = new PeerLink(slot, target.address, new LinkAccount(endpoint), endpoint.inCleanContext);
    link.startConnectTimer(0);
    slot.link = link;
    this.links.add(link);
    link.peer.closed.then(() => this.links.delete(link));
    // The socket lasts longer than the call that needs it now, so it must not keep that call's async context.
    endpoint.inCleanContext(async () => {
      try {
        await undefined;
        if (!link.ended) await target.dial(link);
      } catch (cause) {
        const message = `Could not connect to ${target.address}: ${messageOf(cause)}`;
        link.end(cause instanceof RpcError ? cause : new RpcError(Status.Unavailable, message, { cause }));
      }
    });
    this.observer.onDial();
  }
}
