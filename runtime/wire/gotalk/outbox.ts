import type { Channel, LinkPort } from "../../contracts.js";
import { BatchWriter } from "../../transport/batch-writer.js";
import { type Message, writeHead } from "./messages.js";

export class Outbox extends BatchWriter {
  constructor(link: LinkPort, channel: Channel) {
    // gotalk's JavaScript client takes each WebSocket message for exactly one version, head or payload.
    super(link, channel, channel.messages !== undefined);
  }

  send(message: Partial<Message>): void {
    this.add(writeHead(message));
    if (message.payload?.length) this.add(message.payload);
  }
}
