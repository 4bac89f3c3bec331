import { Duplex } from "node:stream";
import { RpcError, Status } from "petrel-rpc";
import { generate } from "../../../support/generate.js";
import { turn } from "../../../support/raw-peer.js";
import { eventually } from "../../../support/till.js";

/** The operations of the Go server in the recordings. */
const api = await generate(`
  message Person { name: string = 1 }
  message Greeting { greeting: string = 1 }
  service Go {
    rpc echo(bytes): bytes @name("echo")
    rpc greet(Person): Greeting @name("greet")
    rpc upper(string): string @name("upper")
    rpc nothing() @name("void")
    rpc fail() @name("fail")
    rpc panic() @name("panic")
    rpc slow(): string @name("slow")
    rpc askBack(): string @name("askBack")
    rpc streamEcho(stream bytes): stream bytes @name("streamEcho")
    rpc count(bytes): stream int @name("count")
    rpc streamFail(bytes): stream bytes @name("streamFail")
    notify ping(Person) @name("ping")
  }
  service Page {
    rpc whoami(): string @name("whoami")
    notify pong(Person) @name("pong")
  }`);
export const { Go, GoClient, Page } = api;

export const goHandlers = (given = {}) => ({
  echo: (bytes) => bytes,
  greet: ({ name }) => ({ greeting: `Hello ${name}` }),
  upper: (text) => `${text}!`,
  nothing() {},
  fail: () => Promise.reject(new RpcError(Status.Denied, "out of stock")),
  panic: () => Promise.reject(new Error("boom")),
  slow: () => "done",
  askBack: async ({ connection }) => `you are ${await new api.PageClient(connection).whoami()}`,
  streamEcho: (items) => items,
  count: () => [1, 2, 3],
  async *streamFail() {
    yield Buffer.from("first");
    throw new Error("disk full");
  },
  ping: (person, { connection }) => new api.PageClient(connection).pong(person),
  ...given,
});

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

export const id = (number: number) => String.fromCharCode(number, 0, 0, 0);
export const sized = (text: string, width = 8) => text.length.toString(16).padStart(width, "0") + text;
export const named = (name: string) => sized(name, 3);
