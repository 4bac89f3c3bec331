import { connect as connectSocket } from "node:net";
import type { Call, ConnectOptions, ListenOptions, ServerOptions } from "petrel-rpc";
import { vi } from "vitest";
import { generate } from "./generate.js";
import { collect, testConnect, testServer } from "./peers.js";

/** A service with every shape of call, for tests of what happens around the calls. */
export const { Till, TillClient, Empty } = await generate(`
  status Empty = 4001
  message Price { cents: uint32 = 1 }
  service Till {
    rpc pay(string): string throws Empty
    rpc look(string): string @idempotent
    rpc quote(Price): Price
    rpc list(string): stream string
    rpc browse(string): stream string @idempotent
    rpc count(stream string): string
    rpc recount(stream string): string @idempotent
    rpc talk(stream string): stream string
    notify ring(string)
  }
`);

type Handlers = Record<string, (request: never, call: Call) => unknown>;

const join = async (items: AsyncIterable<string>) => (await collect(items)).join(" ");

/** Handlers that echo, but for those given. `ran` lists the methods that started, each with its request if it is text. */
export function tillHandlers(given: Handlers = {}, ran: string[] = []) {
  const echo = (request: unknown) => request;
  const split = (text: string) => text.split(" ");
  const all: Handlers = {
    ...{ pay: echo, look: echo, quote: echo, talk: echo, list: split, browse: split, count: join, recount: join },
    ring() {},
    ...given,
  };
  const noting = (name: string) => (request: never, call: Call) => {
    ran.push(typeof request === "string" ? `${name} ${request}` : name);
    return all[name](request, call);
  };
  return Object.fromEntries(Object.keys(all).map((name) => [name, noting(name)]));
}

export async function serveTill(
  handlers: Handlers = {},
  options: ServerOptions = {},
  at = "tcp://127.0.0.1:0",
  how: ListenOptions = {},
) {
  const ran: string[] = [];
  const server = testServer(options);
  server.add(Till, tillHandlers(handlers, ran));
  /** Drops every link, as a crash would, but goes on listening. */
  const cut = () => Promise.all([...server.connections].map((link) => link.close({ graceMs: 0 })));
  return { server, ran, cut, address: await server.listen(at, how) };
}

export const quickRetries = { baseDelayMs: 2, maxDelayMs: 20 };

export async function connectTill(destination: Parameters<typeof testConnect>[0], options: ConnectOptions = {}) {
  const connection = await testConnect(destination, { retry: quickRetries, ...options });
  return { connection, till: new TillClient(connection) };
}

interface WireChoice {
  title: string;
  at?: string;
  /** For both the listener and the client. */
  wire?: ConnectOptions["wire"];
  /** Whether the client leaves its hello out, as Go's does. */
  isPlain?: boolean;
}

export const wires: WireChoice[] = [
  { title: "extended" },
  { title: "plain", isPlain: true },
  { title: "WebSocket", at: "ws://127.0.0.1:0" },
  { title: "JSON-RPC", wire: "jsonrpc" },
  { title: "JSON-RPC over HTTP", at: "http://127.0.0.1:0", wire: "jsonrpc" },
];

/** A socket that swaps the client's first frame for a bare `PROTOCHECK`, so that the connection stays plain. */
export function plainSocket(address: string) {
  const socket = connectSocket(Number(new URL(address).port), "127.0.0.1");
  const write = socket.write.bind(socket);
  socket.write = () => {
    socket.write = write;
    return write(Buffer.from("\0\0\x01\0\0\0\x0a\x01\0\0\0PROTOCHECK\0"));
  };
  return socket;
}

export const destinationOf = (address: string, isPlain?: boolean) => (isPlain ? () => plainSocket(address) : address);

/** A server and a client on one wire, and a way to get more clients. Untyped payloads are JSON on all of them. */
export async function tillOnWire(choice: WireChoice, handlers: Handlers, serverOptions: ServerOptions, options = {}) {
  const { at, wire, isPlain } = choice;
  const served = await serveTill(handlers, serverOptions, at, { wire });
  const destination = destinationOf(served.address, isPlain);
  const another = (more: ConnectOptions = {}) =>
    connectTill(destination, { wire, ...(wire ? {} : { codec: "json" }), ...more });
  return { ...served, ...(await another(options)), another };
}

/** A promise for handlers to wait at until the test opens it. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

export const never = () => new Promise<never>(() => {});

/** Repeats a check until it passes, for as long as a loaded machine may need. */
export const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 20_000, interval: 2 });
