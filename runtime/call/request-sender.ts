import type { Codec } from "../codec/codec.js";
import type { PayloadFormat, RequestFlow } from "../contracts.js";
import { messageOf, RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { Items } from "../model/call.js";
import { asRpcError } from "./failures.js";
import { ItemPump, type ItemSink } from "./item-pump.js";
import { payloadIn, type Snapshot } from "./snapshot.js";

/** Sends a call's stream of requests, and can send it again until the handler has shown that it is reading. */
export class RequestSender implements ItemSink {
  readonly pump: ItemPump = new ItemPump();
  readonly #codec: Codec | undefined;
  readonly #fail: (error: unknown) => void;
  #target: { readonly flow: RequestFlow; readonly format: PayloadFormat } | undefined;
  /** Never more than a window, since nothing past that is sent before the first credit. */
  #sentItems: Snapshot[] = [];
  #resent = 0;
  #committed = false;
  #ended = false;

  constructor(codec: Codec | undefined, fail: (error: RpcError) => void) {
    this.#codec = codec;
    this.#fail = (error): void => fail(asRpcError(error, Status.Invalid));
  }

  run(items: Items<unknown>): void {
    const end = (): void => {
      this.#ended = true;
      this.resume();
    };
    this.pump.run(items, this).then(end, (cause) => {
      this.#fail(new RpcError(Status.Cancelled, `The stream of requests threw: ${messageOf(cause)}`, { cause }));
    });
  }

  attach(flow: RequestFlow, format: PayloadFormat): void {
    this.#target = { flow, format };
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

  resume(): void {
    if (!this.#caughtUp()) return;
    if (!this.#ended) {
      this.pump.resume();
      return;
    }
    this.#target?.flow.endItems();
    this.detach();
  }

  ready(): boolean {
    return this.#caughtUp() && this.#target?.flow.ready() === true;
  }

  sendItem(item: unknown): void {
    if (this.#target === undefined) return;
    const { flow, format } = this.#target;
    try {
      const payload = format.encode(this.#codec, item);
      if (!this.#committed) this.#resent = this.#sentItems.push({ format, payload });
      flow.sendItem(payload as Uint8Array);
    } catch (error) {
      this.#fail(error);
    }
  }

  /** Sends again what earlier attempts sent, as far as there is room. */
  #caughtUp(): boolean {
    if (this.#target === undefined) return false;
    const { flow, format } = this.#target;
    try {
      for (let item = this.#sentItems[this.#resent]; item !== undefined; item = this.#sentItems[this.#resent]) {
        if (!flow.ready()) return false;
        this.#resent++;
        flow.sendItem(payloadIn(format, this.#codec, item) as Uint8Array);
      }
      return true;
    } catch (error) {
      this.#fail(error);
      return false;
    }
  }
}
