// A peer written from docs/protocol.md. It must import nothing from the runtime, since it is there to judge it.
import { createHash, createHmac, hkdfSync } from "node:crypto";
import { Duplex } from "node:stream";

export const Kind = {
  READY: 1,
  CONTEXT: 2,
  CALL: 3,
  ITEM: 4,
  END: 5,
  REPLY: 6,
  PART: 7,
  CREDIT: 8,
  CANCEL: 9,
  METADATA: 10,
  PING: 11,
  PONG: 12,
  CLOSING: 13,
  ABORT: 14,
  SEALED: 15,
};
export const Flag = { SPLIT: 0x100, COMPRESSED: 0x200 };
export const Shape = { serverStream: 0x1000, clientStream: 0x2000, duplex: 0x3000, notify: 0x4000 };
export const HELLO_PREFIX = "\0petrel-rpc extended hello ";

type Bytes = string | Uint8Array;

export interface RawFrame {
  status: number;
  kind: number;
  sequence: number;
  name: Buffer;
  payload: Buffer;
  /** All of the frame, with its MAC if it has one. */
  bytes: Buffer;
}

export const u16 = (value: number) => Buffer.from([value & 255, value >> 8]);
export const u32 = (value: number) => Buffer.concat([u16(value & 0xffff), u16(value >>> 16)]);

export function header(status: number, sequence: number, nameLength: number, payloadLength: number): Buffer {
  return Buffer.concat([u16(status), u32(sequence), Buffer.of(nameLength), u32(payloadLength)]);
}

export function frame(status: number, sequence: number, name: Bytes = "", payload: Bytes = ""): Buffer {
  const parts = [Buffer.from(name), Buffer.from(payload)];
  return Buffer.concat([header(status, sequence, parts[0].length, parts[1].length), ...parts]);
}

/** The first frame in the bytes, or nothing if it is not all there. */
export function parseFrame(bytes: Buffer, macSize = 0): RawFrame | undefined {
  if (bytes.length < 11) return undefined;
  const payloadAt = 11 + bytes[6];
  const end = payloadAt + bytes.readUInt32LE(7);
  if (bytes.length < end + macSize) return undefined;
  return {
    status: bytes.readUInt16LE(0),
    kind: bytes[0],
    sequence: bytes.readUInt32LE(2),
    name: bytes.subarray(11, payloadAt),
    payload: bytes.subarray(payloadAt, end),
    bytes: bytes.subarray(0, end + macSize),
  };
}

export function hello(members: object = {}): Buffer {
  const terms = { version: 1, nonce: "AAECAwQFBgcICQoLDA0ODxAR", signed: false, codecs: ["binary"], compression: [] };
  const limits = { maxPayload: 4194304, maxCalls: 1024, maxHeldBytes: 67108864, streamWindow: 262144 };
  return Buffer.from(HELLO_PREFIX + JSON.stringify({ ...terms, ...limits, ...members }));
}

export function plainMac(key: string, payload: Bytes): Buffer {
  return Buffer.from(createHmac("sha256", key).update(payload).digest("base64"));
}

export function deriveKey(key: string, clientHello: Buffer, serverHello: Buffer, sender: string): Buffer {
  const salt = Buffer.concat([clientHello, serverHello].map((one) => createHash("sha256").update(one).digest()));
  return Buffer.from(hkdfSync("sha256", key, salt, `petrel-rpc 1 ${sender}`, 32));
}

export function record(key: Buffer, counter: number, content: Buffer): Buffer {
  const body = frame(Kind.SEALED, counter >>> 0, "", content);
  const count = Buffer.concat([u32(counter >>> 0), u32(Math.floor(counter / 2 ** 32))]);
  return Buffer.concat([body, createHmac("sha256", key).update(count).update(body).digest()]);
}

export const turn = () => new Promise<void>((resolve) => setImmediate(resolve));

/** Drives the product's end of `stream` by hand. Each write arrives there as one chunk. */
export class RawPeer {
  readonly stream: Duplex;
  ended = false;
  /** The product's hello. */
  theirs: Record<string, unknown> = {};
  #input = Buffer.alloc(0);
  #content = Buffer.alloc(0);
  #keys: { send: Buffer; receive: Buffer; sent: number; received: number } | undefined;
  #wake = () => {};
  #stalled: (() => void)[] | undefined;

  constructor() {
    const end = (done: () => void) => {
      this.ended = true;
      this.stream.push(null);
      this.#wake();
      done();
    };
    const write = (chunk: Buffer, _encoding: string, done: () => void) => {
      const take = () => {
        this.#input = Buffer.concat([this.#input, chunk]);
        this.#wake();
        done();
      };
      if (this.#stalled) this.#stalled.push(take);
      else take();
    };
    this.stream = new Duplex({ read() {}, write, final: end, destroy: (error, done) => end(() => done(error)) });
  }

  /** Stops reading, until the function that this gives is called. */
  stall(): () => void {
    const stalled: (() => void)[] = [];
    this.#stalled = stalled;
    return () => {
      this.#stalled = undefined;
      for (const take of stalled) take();
    };
  }

  write(bytes: Uint8Array): void {
    if (!this.ended) this.stream.push(Buffer.from(bytes));
  }

  /** The bytes that carry these frames: with a key, the next record. */
  pack(...frames: Buffer[]): Buffer {
    const content = Buffer.concat(frames);
    return this.#keys ? record(this.#keys.send, this.#keys.sent++, content) : content;
  }

  send(...frames: Buffer[]): void {
    this.write(this.pack(...frames));
  }

  /** The next frame on the wire itself, or nothing if the connection ends first. */
  async read(macSize = 0): Promise<RawFrame | undefined> {
    for (;;) {
      const next = parseFrame(this.#input, macSize);
      if (next) this.#input = this.#input.subarray(next.bytes.length);
      if (next || this.ended) return next;
      await new Promise<void>((wake) => {
        this.#wake = wake;
      });
    }
  }

  /** The next extended frame, out of its record if there is a key. */
  async next(): Promise<RawFrame | undefined> {
    const keys = this.#keys;
    if (!keys) return this.read();
    for (;;) {
      const next = parseFrame(this.#content);
      if (next) {
        this.#content = this.#content.subarray(next.bytes.length);
        return next;
      }
      const sealed = await this.read(32);
      if (!sealed) return undefined;
      if (!record(keys.receive, keys.received++, sealed.payload).equals(sealed.bytes)) throw new Error("Wrong MAC");
      this.#content = Buffer.concat([this.#content, sealed.payload]);
    }
  }

  /** Skips to the next frame of a kind. */
  async until(kind: number): Promise<RawFrame> {
    for (let next = await this.next(); next; next = await this.next()) if (next.kind === kind) return next;
    throw new Error(`The connection ended with no frame of kind ${kind}`);
  }

  /** Pings, and gives the frames that come before the pong: all that the product had to say so far. */
  async sync(): Promise<RawFrame[]> {
    await turn();
    this.send(frame(Kind.PING, 0));
    const frames: RawFrame[] = [];
    for (let next = await this.next(); next && next.kind !== Kind.PONG; next = await this.next()) frames.push(next);
    return frames;
  }

  async helloAsClient(members: object = {}, key?: string): Promise<void> {
    const ours = hello({ signed: key !== undefined, ...members });
    this.write(Buffer.concat([frame(0, 1, "PROTOCHECK", ours), key ? plainMac(key, ours) : Buffer.of()]));
    const theirs = await this.#readHello(key);
    if (key) this.#useKeys(deriveKey(key, ours, theirs, "client"), deriveKey(key, ours, theirs, "server"));
  }

  async openAsClient(members: object = {}, key?: string): Promise<void> {
    await this.helloAsClient(members, key);
    this.send(frame(Kind.READY, 0));
    await this.until(Kind.READY);
  }

  async openAsServer(members: object = {}, key?: string): Promise<void> {
    const theirs = await this.#readHello(key);
    const ours = hello({ signed: key !== undefined, ...members });
    this.write(Buffer.concat([frame(200, 1, "PROTOCHECK", ours), Buffer.from(key ? `${"A".repeat(43)}=` : "")]));
    if (key) this.#useKeys(deriveKey(key, theirs, ours, "server"), deriveKey(key, theirs, ours, "client"));
    await this.until(Kind.READY);
    this.send(frame(Kind.READY, 0));
  }

  async #readHello(key: string | undefined): Promise<Buffer> {
    const payload = (await this.read(key ? 44 : 0))?.payload;
    if (!payload?.toString().startsWith(HELLO_PREFIX)) throw new Error(`Not a hello: ${payload}`);
    this.theirs = JSON.parse(payload.subarray(HELLO_PREFIX.length).toString());
    return payload;
  }

  #useKeys(send: Buffer, receive: Buffer): void {
    this.#keys = { send, receive, sent: 0, received: 0 };
  }
}
