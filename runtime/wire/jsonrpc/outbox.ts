import { encodeUtf8 } from "../../codec/utf8.js";
import type { Channel, LinkPort } from "../../contracts.js";
import { WriteQueue } from "../../transport/write-queue.js";
import type { Framing } from "./framing.js";

const WRITE_AT_ONCE_FROM = 16 * 1024;

/** Joins the messages of one turn into one write. */
export class Outbox {
  readonly queue: WriteQueue;
  readonly #link: LinkPort;
  readonly #framing: Framing;
  readonly #joins: boolean;
  #text = "";

  constructor(link: LinkPort, channel: Channel, framing: Framing) {
    this.queue = new WriteQueue(link.account, channel);
    this.#framing = framing;
    this.#link = link;
    this.#joins = channel.messages === undefined;
  }

  add(message: string): void {
    const isFirst = this.#text === "";
    this.#text += this.#framing.wrap(message);
    if (!this.#joins || this.#text.length >= WRITE_AT_ONCE_FROM) this.flush();
    else if (isFirst) this.#link.platform.afterMicrotasks(() => this.flush());
  }

  flush(): void {
    if (this.#text === "") return;
    const bytes = encodeUtf8(this.#text);
    this.#text = "";
    this.queue.write([bytes]);
  }
}
