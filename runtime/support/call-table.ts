const MOST_SLOTS = 4096;

/** Open calls by number. Numbers come in order, so a ring serves nearly all, and spares the collector a `Map`'s churn. */
export class CallTable<Call extends { readonly number: number }> {
  size = 0;
  #slots: (Call | undefined)[] = [undefined];
  /** Calls that stayed open while the ring came round. */
  #overflow: Map<number, Call> | undefined;
  readonly #step: number;

  /** `step` is how far apart the numbers are. */
  constructor(step: number) {
    this.#step = step;
  }

  get(number: number): Call | undefined {
    const call = this.#slots[this.#slotOf(number)];
    return call?.number === number ? call : this.#overflow?.get(number);
  }

  add(call: Call): void {
    if (++this.size * 2 > this.#slots.length + 1 && this.#slots.length < MOST_SLOTS) {
      const calls = this.#slots;
      this.#slots = new Array(calls.length * 2).fill(undefined);
      for (const other of calls) if (other !== undefined) this.#slots[this.#slotOf(other.number)] = other;
    }
    const slot = this.#slotOf(call.number);
    const older = this.#slots[slot];
    if (older !== undefined) {
      this.#overflow ??= new Map();
      this.#overflow.set(older.number, older);
    }
    this.#slots[slot] = call;
  }

  delete(call: Call): void {
    const slot = this.#slotOf(call.number);
    if (this.#slots[slot] === call) this.#slots[slot] = undefined;
    else if (!this.#overflow?.delete(call.number)) return;
    this.size--;
  }

  /** In no particular order. */
  values(): Call[] {
    return [...this.#slots, ...(this.#overflow?.values() ?? [])].filter((call) => call !== undefined);
  }

  #slotOf(number: number): number {
    return (number / this.#step) & (this.#slots.length - 1);
  }
}
