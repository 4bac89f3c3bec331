import { encodeUtf8 } from "../../codec/utf8.js";
import type { PeerLink } from "../../link/link.js";
import type { Channel } from "../../transport/channel.js";
import type { Framing } from "./framing.js";

const WRITE_AT_ONCE_FROM = 16 * 1024;

/** Joins the messages of one turn into one write, and knows how much the peer has left unread. */
export class Outbox {
  congested = false;
  /** What has been written since the channel backed up. */
  backlog = 0;
  readonly #link: PeerLink;
  readonly #channel: Channel;
  readonly #framing: Framing;
  #text = "";

  constructor(link: PeerLink, channel: Channel, framing: Framing) {
    this.#framing = framing;
    this.#link = link;
    this.#channel = channel;
  }

  add(message: string): void {
    const isFirst = this.#text === "";
    this.#text += this.#framing.wrap(message);
    if (this.#channel.messages !== undefined || this.#text.length >= WRITE_AT_ONCE_FROM) this.flush();
    else if (isFirst) this.#link.endpoint.platform.afterMicrotasks(() => this.flush());
  }

  flush(): void {
    if (this.#text === "") return;
    const bytes = encodeUtf8(this.#text);
    this.#text = "";
    if (this.#channel.write([bytes]) && !this.congested) return;
    this.congested = true;
    this.backlog += bytes.length;
    this.#link.buffer(bytes.length);
  }

  drained(): void {
    this.#link.buffer(-this.backlog);
    this.backlog = 0;
    this.congested = false;
  }
}
