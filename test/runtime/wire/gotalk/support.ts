import { RpcError, Status } from "petrel-rpc";
import { generate } from "../../../support/generate.js";
import { ScriptedPeer } from "../../../support/scripted-peer.js";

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

export const id = (number: number) => String.fromCharCode(number, 0, 0, 0);
export const sized = (text: string, width = 8) => text.length.toString(16).padStart(width, "0") + text;
export const named = (name: string) => sized(name, 3);

export async function scriptedClient(server) {
  const peer = new ScriptedPeer();
  await server.accept(peer.stream, { wire: "gotalk" });
  await peer.say("01");
  await peer.hear(2);
  return peer;
}
