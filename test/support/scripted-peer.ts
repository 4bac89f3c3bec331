import { Duplex } from "node:stream";
import { turn } from "./raw-peer.js";
import { eventually } from "./till.js";

/** The far end of a link, which speaks in Latin-1 so that each character is a byte. */
export class ScriptedPeer {
  heard = "";
  isClosed = false;
  readonly stream = new Duplex({
    read() {},
    write: (chunk, _encoding, done) => {
      this.heard += chunk.toString("latin1");
      done();
    },
    final: (done) => {
      this.isClosed = true;
      this.stream.push(null);
      done();
    },
  });

  async say(text: string, size = Infinity): Promise<void> {
    for (let at = 0; at < text.length && !this.isClosed; at += size) {
      this.stream.push(Buffer.from(text.slice(at, at + size), "latin1"));
      await turn();
    }
  }

  async hear(length: number): Promise<string> {
    await eventually(() => {
      if (this.heard.length < length) throw new Error(`Only ${JSON.stringify(this.heard)} has come`);
    });
    const text = this.heard.slice(0, length);
    this.heard = this.heard.slice(length);
    return text;
  }
}
