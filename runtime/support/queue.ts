/** First in, first out, with cheap removal from anywhere. */
export class Queue<Item> extends Set<Item> {
  // A fresh iterator steps over every deleted slot, which would make draining a long queue quadratic.
  #cursor: Iterator<Item> | undefined;
  #first: Item | undefined;

  first(): Item | undefined {
    if (this.#first === undefined && this.size > 0) {
      this.#cursor ??= this.values();
      this.#first = this.#cursor.next().value;
    }
    return this.#first;
  }

  override delete(item: Item): boolean {
    if (!super.delete(item)) return false;
    if (item !== this.#first || this.size === 0) this.#cursor = undefined;
    this.#first = undefined;
    return true;
  }
}
