import type { ConnectOptions, Server, ServerOptions } from "petrel-rpc";
import { generate } from "./generate.js";
import { collect, testConnect, testServer } from "./peers.js";
import { RawPeer, turn } from "./raw-peer.js";

/** A method of each kind. Its payloads travel raw, so a test can write them by hand. */
export const pipeSchema = `
status Refused = 4001: string
service Pipe throws Refused {
  rpc echo(bytes): bytes @name("echo")
  rpc ask(bytes): bytes @name("ask") @idempotent
  rpc pull(bytes): stream bytes @name("pull")
  rpc push(stream bytes): bytes @name("push")
  rpc both(stream bytes): stream bytes @name("both")
  notify tell(bytes) @name("tell")
}`;

export const { Pipe, PipeClient, Refused } = await generate(pipeSchema);

export const bytes = (content: string) => new TextEncoder().encode(content);
export const text = (content: Uint8Array) => Buffer.from(content).toString();
export const never = () => new Promise<never>(() => {});

/** Every method gives back what it was given, unless it is replaced. */
export function pipeHandlers(replaced: object = {}) {
  return {
    echo: (request) => request,
    ask: (request) => request,
    pull: (request) => [request],
    push: async (requests) => Buffer.concat(await collect(requests)),
    both: (requests) => requests,
    tell() {},
    ...replaced,
  };
}

export function pipeServer(replaced: object = {}, options: ServerOptions = {}) {
  const server = testServer(options);
  server.add(Pipe, pipeHandlers(replaced));
  return server;
}

/** A server and a client, joined in memory. */
export async function pipePair(replaced: object = {}, options: ServerOptions = {}, own: ConnectOptions = {}) {
  const server = pipeServer(replaced, options);
  const connection = await testConnect(server, own);
  return { server, connection, pipe: new PipeClient(connection) };
}

/** A raw client that the server has accepted, and that has said nothing yet. */
export async function silentClient(server: Server) {
  const peer = new RawPeer();
  await server.accept(peer.stream);
  return peer;
}

export async function rawClient(server: Server, hello: object = {}, key?: string) {
  const peer = await silentClient(server);
  await peer.openAsClient(hello, key);
  return peer;
}

/** A real client, connected to a raw server. */
export async function rawServer(options: ConnectOptions = {}, hello: object = {}) {
  const peer = new RawPeer();
  const opened = peer.openAsServer(hello, options.hmacKey as string | undefined);
  const [connection] = await Promise.all([testConnect(peer.stream, { graceMs: 0, ...options }), opened]);
  return { peer, connection, pipe: new PipeClient(connection) };
}

/** Turns the event loop until a count has stopped growing, and gives it. For links in memory, which have no clock. */
export async function settledCount(count: () => number): Promise<number> {
  for (let last = -1; last !== count(); ) {
    last = count();
    for (let turns = 0; turns < 20; turns++) await turn();
  }
  return count();
}
