import { encodeUtf8 } from "../../codec/utf8.js";
import type { Channel, LinkPort } from "../../contracts.js";
import { WriteQueue } from "../../transport/write-queue.js";
import type { Framing } from "./framing.js";

/** Waiting for the end of a busy turn would have the two ends take turns to sit idle. */
const WRITE_AT_ONCE_FROM = 8 * 1024;

/** Joins the messages of one turn into one write. */
export class Outbox {
  readonly queue: WriteQueue;
  readonly #link: LinkPort;
  readonly #framing: Framing;
  readonly #joins: boolean;
  #messages: string[] = [];
  #length = 0;

  constructor(link: LinkPort, channel: Channel, framing: Framing) {
    this.queue = new WriteQueue(link.account, channel);
    this.#framing = framing;
    this.#link = link;
    this.#joins = channel.messages === undefined;
  }

  add(message: string): void {
    const isFirst = this.#messages.push(this.#framing.wrap(message)) === 1;
    this.#length += message.length;
    if (this.#length >= WRITE_AT_ONCE_FROM) this.flush();
    else if (isFirst) this.#link.platform.afterMicrotasks(() => this.flush());
  }

  flush(): void {
    const messages = this.#messages;
    if (messages.length === 0) return;
    this.#messages = [];
    this.#length = 0;
    this.queue.write(this.#joins ? [encodeUtf8(messages.join(""))] : messages.map(encodeUtf8));
  }
}
