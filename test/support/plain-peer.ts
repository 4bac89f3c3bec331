// Plain Petrel written out from its description, with none of the runtime's code, to stand in for Go and for scripts.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { Duplex } from "node:stream";
import { onTestFinished } from "vitest";
import { plainMac, frame as unsignedFrame } from "./raw-peer.js";

export const FILLER = Buffer.from(`${"A".repeat(43)}=`);

export interface RecordedFrame {
  status?: number;
  seq: number;
  name: string;
  payload: string;
  bytes: Buffer;
}

export interface Recording {
  title: string;
  clientWas: string;
  clientKey?: string;
  serverKey?: string;
  client: RecordedFrame[];
  server: RecordedFrame[];
}

export function recordings(version: "v0.40" | "v0.36"): Recording[] {
  const text = readFileSync(new URL(`../fixtures/petrel/${version}.json`, import.meta.url), "utf8");
  return JSON.parse(text, (_, value) => (value?.hex ? { ...value, bytes: Buffer.from(value.hex, "hex") } : value));
}

export const text = (bytes: Uint8Array) => Buffer.from(bytes).toString();

/** A v0.40 frame, with its MAC if there is a key. */
export function frame(status: number, seq: number, name: string, payload: string | Uint8Array = "", key?: string) {
  return Buffer.concat([unsignedFrame(status, seq, name, payload), ...(key ? [plainMac(key, payload)] : [])]);
}

/** Ways to cut frames into the pieces that arrive. */
export const feeds = {
  whole: (frames: Buffer[]) => frames,
  "byte by byte": (frames: Buffer[]) => [...Buffer.concat(frames)].map((byte) => Buffer.of(byte)),
  "run together": (frames: Buffer[]) => [Buffer.concat(frames)],
};

/** A stream for the runtime whose reads and writes, unlike a socket's, keep their boundaries. */
export function tap() {
  const writes: Buffer[] = [];
  const stream = new Duplex({
    read() {},
    write(chunk, _, done) {
      writes.push(chunk);
      done();
    },
  });
  const finished = new Promise((resolve) => stream.once("finish", resolve));
  const feed = async (pieces: (Buffer | null)[]) => {
    for (const piece of pieces) {
      await new Promise(setImmediate);
      stream.push(piece);
    }
  };
  return { stream, writes, feed, finished };
}

/** One end of a socket, worked by hand. */
class PlainPeer {
  readonly socket: Socket;
  #input = Buffer.alloc(0);
  #ended = false;
  #wake = () => {};

  constructor(socket: Socket) {
    this.socket = socket;
    socket.on("error", () => {});
    socket.on("data", (bytes) => {
      this.#input = Buffer.concat([this.#input, bytes]);
      this.#wake();
    });
    socket.on("close", () => {
      this.#ended = true;
      this.#wake();
    });
    onTestFinished(() => void socket.destroy());
  }

  write(...pieces: Uint8Array[]) {
    this.socket.write(Buffer.concat(pieces));
  }

  async take(length: number): Promise<Buffer> {
    await this.#until(() => this.#input.length >= length);
    if (this.#input.length < length) throw new Error("The connection ended early");
    const bytes = this.#input.subarray(0, length);
    this.#input = this.#input.subarray(length);
    return bytes;
  }

  /** The next v0.40 frame, without its MAC. */
  async frame() {
    const header = await this.take(11);
    const name = text(await this.take(header[6]));
    const payload = text(await this.take(header.readUInt32LE(7)));
    return { status: header.readUInt16LE(0), seq: header.readUInt32LE(2), name, payload };
  }

  /** Waits for the other end to close, and gives what was left unread. */
  async rest(): Promise<Buffer> {
    await this.#until(() => false);
    return this.#input;
  }

  async #until(isReady: () => boolean) {
    while (!isReady() && !this.#ended) await new Promise<void>((resolve) => (this.#wake = resolve));
  }
}

export async function rawClient(address: string): Promise<PlainPeer> {
  const { protocol, pathname, hostname, port } = new URL(address);
  const peer = new PlainPeer(protocol === "unix:" ? connect(pathname) : connect(Number(port), hostname));
  await once(peer.socket, "connect");
  return peer;
}

/** A server on loopback whose connections the test takes one by one. */
export async function rawServer() {
  const sockets: Socket[] = [];
  const server = createServer((socket) => sockets.push(socket.on("error", () => {}))).listen(0, "127.0.0.1");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server, "listening");
  let taken = 0;
  const accept = async () => {
    if (taken === sockets.length) await once(server, "connection");
    return new PlainPeer(sockets[taken++]);
  };
  /** Takes a connection and answers its handshake as Go does. */
  const greet = async (key?: string) => {
    const peer = await accept();
    await peer.frame();
    if (key) await peer.take(44);
    peer.write(frame(200, 1, "PROTOCHECK", "\0", key));
    return peer;
  };
  return { address: `tcp://127.0.0.1:${(server.address() as AddressInfo).port}`, accept, greet, sockets };
}
