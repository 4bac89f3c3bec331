import type { RpcError } from "../errors/rpc-error.js";
import { type Deferred, deferred } from "../support/deferred.js";

export interface ItemSource {
  /** Decodes an item and makes room for another. For one that is invalid, it fails the reader and then throws. */
  takeItem(payload: Uint8Array): unknown;
  /** The consumer has left the loop. */
  leave(): void;
}

/** What an item takes in memory as it waits, so that empty ones count too. */
export function costOfItem(payload: Uint8Array): number {
  return payload.length + 128;
}

type Step = IteratorResult<unknown>;

/** The receiving end of a stream. Items wait as bytes, so what is held is what flow control counted. */
export class ItemReader implements AsyncIterableIterator<unknown> {
  readonly #source: ItemSource;
  readonly #readers: Deferred<Step>[] = [];
  #items: (Uint8Array | undefined)[] = [];
  #next = 0;
  #ended = false;
  #error: RpcError | undefined;

  constructor(source: ItemSource) {
    this.#source = source;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  // Users get this object, and may put it behind a `Proxy`, where a method could not reach its private fields.
  readonly next = (): Promise<Step> => {
    const payload = this.#items[this.#next];
    if (payload !== undefined) {
      this.#dropFirst();
      try {
        return Promise.resolve({ done: false, value: this.#source.takeItem(payload) });
      } catch (error) {
        return Promise.reject(error);
      }
    }
    if (this.#error !== undefined) return Promise.reject(this.#error);
    if (this.#ended) return Promise.resolve({ done: true, value: undefined });
    const reader = deferred<Step>();
    this.#readers.push(reader);
    return reader.promise;
  };

  readonly return = (): Promise<Step> => {
    this.cut(undefined);
    this.#source.leave();
    return this.next();
  };

  push(payload: Uint8Array): void {
    if (this.#ended) return;
    this.#unpinBacklog(payload.buffer);
    this.#items.push(payload);
    this.#readers.shift()?.resolve(this.next() as never);
  }

  /** Ends the stream after the items that have arrived. Only the first end counts. */
  end(error: RpcError | undefined): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#error = error;
    for (const reader of this.#readers.splice(0)) reader.resolve(this.next() as never);
  }

  /** Ends the stream now, dropping the items that were not read. */
  cut(error: RpcError | undefined): void {
    this.#items = [];
    this.#next = 0;
    this.#ended = false;
    this.end(error);
  }

  #dropFirst(): void {
    this.#items[this.#next++] = undefined;
    if (this.#next * 2 >= this.#items.length && this.#next > 1024) {
      this.#items = this.#items.slice(this.#next);
      this.#next = 0;
    }
  }

  /** Items are views of what the socket read. A few small ones that stay unread must not keep all of that alive. */
  #unpinBacklog(arriving: ArrayBufferLike): void {
    const items = this.#items;
    const pinned = items.at(-1)?.buffer;
    if (pinned === undefined || pinned === arriving) return;
    let from = items.length;
    let used = 0;
    for (let item = items[from - 1]; item?.buffer === pinned; item = items[--from - 1]) used += item.length;
    if (used * 2 > pinned.byteLength) return;
    for (; from < items.length; from++) items[from] = new Uint8Array(items[from] as Uint8Array);
  }
}
