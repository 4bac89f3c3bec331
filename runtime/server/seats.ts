import { now } from "../support/timer.js";

/** The connections that count towards `maxConnections`. One that has long been silent gives way to a newcomer. */
export class Seats {
  readonly #limit: number;
  readonly #patienceMs: number;
  readonly #holders = new Set<object>();
  /** The longest silent first. */
  readonly #silent = new Map<object, { readonly since: number; drop(): void }>();

  constructor(limit: number, patienceMs: number) {
    this.#limit = limit;
    this.#patienceMs = patienceMs;
  }

  /** Returns whether there is a seat for one more, after dropping a silent holder if need be. */
  makeRoom(): boolean {
    if (this.#holders.size < this.#limit) return true;
    for (const [holder, { since, drop }] of this.#silent) {
      if (now() - since < this.#patienceMs) break;
      this.leave(holder);
      drop();
      if (this.#holders.size < this.#limit) return true;
    }
    return false;
  }

  take(holder: object): void {
    this.#holders.add(holder);
  }

  leave(holder: object): void {
    this.#holders.delete(holder);
    this.#silent.delete(holder);
  }

  markSilent(holder: object, drop: () => void): void {
    if (this.#holders.has(holder)) this.#silent.set(holder, { since: now(), drop });
  }

  markHeard(holder: object): void {
    this.#silent.delete(holder);
  }
}
