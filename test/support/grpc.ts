// Servers, clients and raw peers for gRPC, gRPC-Web and Connect.
import { once } from "node:events";
import { createServer as createHttp1Server } from "node:http";
import { connect as connectHttp2, createServer as createHttp2Server } from "node:http2";
import { connect as connectSocket } from "node:net";
import { Duplex, PassThrough } from "node:stream";
import type { ConnectOptions, Server, ServerOptions } from "petrel-rpc";
import { onTestFinished } from "vitest";
import { generate } from "./generate.js";
import { testConnect, testServer } from "./peers.js";
import { ca, identity } from "./tls.js";

export const ALL_WIRES = ["jsonrpc", "grpc", "grpc-web", "connect"] as const;

export const PROBE_SCHEMA = `
package probe.v1
message Blob { data: bytes = 1, replySize: int32 = 2 }
message Plan { sizes: int32[] = 1, thenRefuse: string = 2 @default("") }
message Tally { items: int32 = 1, size: int32 = 2 }
message Note { text: string = 1 @min(1) }
status Refused = 4001 { reason: string = 1 }
status Missing = 4004: string @grpc("NOT_FOUND")
status Taken = 4009 @grpc("ALREADY_EXISTS")
service Probe throws Refused, Missing, Taken {
  rpc empty()
  rpc echo(string): string @alias("probe.v1.Probe.Repeat")
  rpc look(string): string @idempotent
  rpc unary(Blob): Blob
  rpc check(Note): Note
  rpc download(Plan): stream Blob
  rpc upload(stream Blob): Tally
  rpc chat(stream Blob): stream Blob
  notify note(Note)
}`;

export const probe = await generate(PROBE_SCHEMA);

export const blob = (size: number, replySize = 0) => ({ data: new Uint8Array(size).fill(size % 251), replySize });
/** The size of a blob whose every byte is right. */
export const sizeOf = ({ data }) => (Buffer.compare(data, blob(data.length).data) === 0 ? data.length : "damaged");

export function probeHandlers(given: object = {}) {
  const unary = (request) => blob(sizeOf(request) === "damaged" ? 0 : request.replySize);
  return {
    empty() {},
    echo: (text) => text,
    look: (text) => text,
    check: (note) => note,
    unary,
    *download({ sizes, thenRefuse }) {
      for (const size of sizes) yield blob(size);
      if (thenRefuse) throw new probe.Refused({ reason: thenRefuse });
    },
    async upload(requests) {
      const tally = { items: 0, size: 0 };
      for await (const request of requests)
        Object.assign(tally, {
          items: tally.items + 1,
          size: tally.size + (sizeOf(request) === "damaged" ? 0 : request.data.length),
        });
      return tally;
    },
    async *chat(requests) {
      for await (const request of requests) yield unary(request);
    },
    note() {},
    ...given,
  };
}

export async function listenLocally(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return `http://127.0.0.1:${server.address().port}`;
}

export interface Way {
  title: string;
  calling: ConnectOptions;
  serving?: ServerOptions;
  open?: (server: Server) => Promise<string>;
}

const mountedOn = (create) => async (server: Server) =>
  `${await listenLocally(create(await server.httpHandler({ wire: ALL_WIRES })))}/api/rpc`;
const securely = {
  serving: { tls: { ...identity("server"), ca, requestCert: true } },
  open: (server: Server) => server.listen("https://localhost:0", { wire: ALL_WIRES }),
};
const tls = { ca, ...identity("client") };
const gzip = { compression: "deflate" } as const;

export const ways: Way[] = [
  { title: "gRPC", calling: { wire: "grpc" } },
  { title: "gRPC with mutual TLS", calling: { wire: "grpc", tls }, ...securely },
  { title: "gRPC in JSON and gzip", calling: { wire: "grpc", codec: "json", ...gzip }, serving: gzip },
  { title: "gRPC mounted on node:http2", calling: { wire: "grpc" }, open: mountedOn(createHttp2Server) },
  { title: "Connect", calling: { wire: "connect" } },
  { title: "Connect in JSON with TLS", calling: { wire: "connect", codec: "json", tls }, ...securely },
  { title: "Connect in gzip on HTTP/1.1", calling: { wire: "connect", ...gzip }, open: mountedOn(createHttp1Server) },
];

export async function serveProbe(handlers: object = {}, options: ServerOptions = {}, way: Partial<Way> = {}) {
  const server = testServer({ ...way.serving, ...options });
  server.add(probe.Probe, probeHandlers(handlers));
  return { server, address: await (way.open?.(server) ?? server.listen("http://127.0.0.1:0", { wire: ALL_WIRES })) };
}

export async function connectProbe(address: string | string[], options: ConnectOptions = {}) {
  const connection = await testConnect(address, {
    wire: "grpc",
    retry: { baseDelayMs: 2, maxDelayMs: 20 },
    ...options,
  });
  return { connection, client: new probe.ProbeClient(connection) };
}

export function envelope(message: Uint8Array | string = "", flags = 0, length = Buffer.from(message).length) {
  const head = Buffer.of(flags, 0, 0, 0, 0);
  head.writeUInt32BE(length, 1);
  return Buffer.concat([head, Buffer.from(message)]);
}

export function envelopesIn(body: Buffer) {
  const found: { flags: number; message: Buffer }[] = [];
  for (let at = 0; at < body.length; at += 5 + body.readUInt32BE(at + 1)) {
    found.push({ flags: body[at], message: body.subarray(at + 5, at + 5 + body.readUInt32BE(at + 1)) });
  }
  return found;
}

/** Field 1 of a message, which is how a bare string travels. */
export const wrapped = (text: string) => Buffer.concat([Buffer.of(10, Buffer.byteLength(text)), Buffer.from(text)]);

/** An HTTP/2 client that knows nothing of gRPC. One that can `freeze` hears nothing after that. */
export function rawSession(address: string, canFreeze = false) {
  const socket = connectSocket(Number(new URL(address).port), "127.0.0.1").on("error", () => {});
  const heard = new PassThrough();
  const createConnection = () => (canFreeze ? Duplex.from({ readable: socket.pipe(heard), writable: socket }) : socket);
  const session = connectHttp2(address, { createConnection }).on("error", () => {});
  onTestFinished(() => session.destroy());
  const open = (method: string, headers: object = {}) => {
    const path = method.startsWith("/") ? method : `/probe.v1.Probe/${method}`;
    const stream = session.request({
      ":method": "POST",
      ":path": path,
      "content-type": "application/grpc",
      ...headers,
    });
    return stream.on("error", () => {});
  };
  const answerTo = async (stream) => {
    const answer = { headers: undefined, trailers: undefined, body: Buffer.alloc(0) };
    stream.on("response", (headers) => Object.assign(answer, { headers }));
    stream.on("trailers", (trailers) => Object.assign(answer, { trailers }));
    stream.on("data", (chunk) => Object.assign(answer, { body: Buffer.concat([answer.body, chunk]) }));
    await new Promise((resolve) => stream.on("close", resolve));
    const last = answer.trailers ?? answer.headers;
    return { ...answer, code: last?.["grpc-status"], message: decodeURIComponent(last?.["grpc-message"] ?? "") };
  };
  const ask = (method: string, body: Uint8Array | string, headers?: object) =>
    answerTo(open(method, headers).end(body));
  return { session, open, answerTo, ask, freeze: () => socket.unpipe(heard) };
}

/** An HTTP/2 server that answers as it is told to. `seen` has the headers of each request. */
export async function rawServer(answer: (stream, headers) => void, options: object = {}) {
  const seen: object[] = [];
  const server = createHttp2Server(options).on("stream", (stream, headers) => {
    seen.push(headers);
    answer(stream.on("error", () => {}).resume(), headers);
  });
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket));
  return { server, seen, sockets, address: await listenLocally(server) };
}

export function answerGrpc(stream, body: Uint8Array[], trailers: object, headers: object = {}) {
  stream.respond({ "content-type": "application/grpc", ...headers }, { waitForTrailers: true });
  stream.on("wantTrailers", () => stream.sendTrailers(trailers)).end(Buffer.concat(body));
}
