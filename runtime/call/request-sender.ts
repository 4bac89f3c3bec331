import type { Codec } from "../codec/codec.js";
import { ItemPump, type ItemSink } from "./item-pump.js";
import type { CallerExchange, PayloadFormat } from "./wire.js";

/** A value as it was when the caller gave it, kept so that a later attempt can send it on another wire. */
export interface Snapshot {
  readonly format: PayloadFormat;
  readonly payload: unknown;
}

export function payloadIn(format: PayloadFormat, codec: Codec | undefined, snapshot: Snapshot): unknown {
  if (format === snapshot.format) return snapshot.payload;
  return format.encode(codec, snapshot.format.decode(codec, snapshot.payload));
}

type Lane = NonNullable<CallerExchange["lane"]>;

/** Sends a call's stream of requests, and can send it again until the handler has shown that it is reading. */
export class RequestSender implements ItemSink {
  readonly pump: ItemPump = new ItemPump();
  readonly #codec: Codec | undefined;
  readonly #fail: (error: unknown) => void;
  #target: { readonly lane: Lane; readonly format: PayloadFormat } | undefined;
  /** Never more than a window, since nothing past that is sent before the first credit. */
  #sentItems: Snapshot[] = [];
  #resent = 0;
  #committed = false;
  #ended = false;

  constructor(codec: Codec | undefined, fail: (error: unknown) => void) {
    this.#codec = codec;
    this.#fail = fail;
  }

  attach(lane: Lane, format: PayloadFormat): void {
    this.#target = { lane, format };
    this.#resent = 0;
  }

  detach(): void {
    this.#target = undefined;
  }

  /** There will be no further attempt, so what has been sent can be let go. */
  commit(): void {
    this.#committed = true;
    this.#sentItems.splice(0, this.#resent);
    this.#resent = 0;
  }

  end(): void {
    this.#ended = true;
    this.resume();
  }

  resume(): void {
    if (!this.#caughtUp()) return;
    if (!this.#ended) {
      this.pump.resume();
      return;
    }
    this.#target?.lane.endItems();
    this.detach();
  }

  ready(): boolean {
    return this.#caughtUp() && this.#target?.lane.ready() === true;
  }

  sendItem(item: unknown): void {
    if (this.#target === undefined) return;
    const { lane, format } = this.#target;
    try {
      const payload = format.encode(this.#codec, item);
      if (!this.#committed) this.#resent = this.#sentItems.push({ format, payload });
      lane.sendItem(payload as Uint8Array);
    } catch (error) {
      this.#fail(error);
    }
  }

  /** Sends again what earlier attempts sent, as far as there is room. */
  #caughtUp(): boolean {
    if (this.#target === undefined) return false;
    const { lane, format } = this.#target;
    try {
      for (let item = this.#sentItems[this.#resent]; item !== undefined; item = this.#sentItems[this.#resent]) {
        if (!lane.ready()) return false;
        this.#resent++;
        lane.sendItem(payloadIn(format, this.#codec, item) as Uint8Array);
      }
      return true;
    } catch (error) {
      this.#fail(error);
      return false;
    }
  }
}
