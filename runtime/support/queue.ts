interface Place<Item> {
  readonly item: Item;
  readonly queue: unknown;
  before: Place<Item> | undefined;
  after: Place<Item> | undefined;
}

/** Can stand in one queue at a time. */
export interface Queued {
  place?: unknown;
}

/**
 * First in, first out, with cheap removal from anywhere. A `Set` would do, but one that every call passes through keeps
 * replacing its table, and the old tables hold finished calls past the young generation's collections.
 */
export class Queue<Item extends Queued> {
  size = 0;
  #first: Place<Item> | undefined;
  #last: Place<Item> | undefined;

  first(): Item | undefined {
    return this.#first?.item;
  }

  add(item: Item): void {
    const place: Place<Item> = { item, queue: this, before: this.#last, after: undefined };
    if (this.#last === undefined) this.#first = place;
    else this.#last.after = place;
    this.#last = place;
    item.place = place;
    this.size++;
  }

  delete(item: Item): boolean {
    const place = item.place as Place<Item> | undefined;
    if (place?.queue !== this) return false;
    const { before, after } = place;
    if (before === undefined) this.#first = after;
    else before.after = after;
    if (after === undefined) this.#last = before;
    else after.before = before;
    place.before = undefined;
    place.after = undefined;
    item.place = undefined;
    this.size--;
    return true;
  }

  /** Goes over the items as they are now, so the loop may change the queue. */
  [Symbol.iterator](): Iterator<Item> {
    const items: Item[] = [];
    for (let place = this.#first; place !== undefined; place = place.after) items.push(place.item);
    return items.values();
  }
}
