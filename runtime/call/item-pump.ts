import type { Items } from "../model/call.js";

export interface ItemSink {
  /** After a no, the pump waits for its `resume`. */
  ready(): boolean;
  sendItem(item: unknown): void;
}

/** Pulls items from a sender's iterable, no faster than the sink takes them. */
export class ItemPump {
  #stopped = false;
  #wake: (() => void) | undefined;
  #iterator: Iterator<unknown> | AsyncIterator<unknown> | undefined;
  #closing: Promise<unknown> | undefined;

  /** Settles when the iterable has ended or been closed. Rejects with what it, or the sink, threw. */
  async run(items: Items<unknown>, sink: ItemSink): Promise<void> {
    const isAsync = Symbol.asyncIterator in items;
    const iterator = isAsync ? items[Symbol.asyncIterator]() : items[Symbol.iterator]();
    this.#iterator = iterator;
    try {
      while (!this.#stopped) {
        const step = isAsync ? await iterator.next() : (iterator.next() as IteratorResult<unknown>);
        if (step.done) {
          this.#iterator = undefined;
          return;
        }
        while (!this.#stopped && !sink.ready()) await new Promise<void>((wake) => this.#sleep(wake));
        if (!this.#stopped) sink.sendItem(step.value);
      }
    } finally {
      await this.#close();
    }
  }

  resume(): void {
    const wake = this.#wake;
    this.#wake = undefined;
    wake?.();
  }

  stop(): void {
    this.#stopped = true;
    // An iterator that waits for an event only lets go when it is told to return.
    if (this.#wake === undefined) this.#close();
    this.resume();
  }

  #sleep(wake: () => void): void {
    this.#wake = wake;
  }

  #close(): Promise<unknown> | undefined {
    const iterator = this.#iterator;
    if (iterator !== undefined) {
      this.#iterator = undefined;
      // A step later, since the generator may be what is running now. `run` reports a failure.
      this.#closing = Promise.resolve().then(() => iterator.return?.());
      this.#closing.catch(() => {});
    }
    return this.#closing;
  }
}
