import { encodeUtf8 } from "../../../codec/utf8.js";
import type { Channel, WireTraits } from "../../../contracts.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import type { ReadLoop } from "../../../transport/read-loop.js";
import { encodeFailure } from "../format.js";
import { type Frame, FrameReader, packFrame } from "../frame.js";
import type { Key, Keyring } from "../hmac.js";

/** The first bytes of a TLS handshake, read as a little-endian number. */
export const TLS_RECORD = 0x0316;
/** How much of a payload Go reads at a time. */
const GO_READ_SIZE = 128;

export type Reply = Pick<Frame, "status" | "payload">;

/** Those of the serving end. The calling end can also make unary calls. */
export const PLAIN_TRAITS: WireTraits = {
  name: "plain Petrel",
  kinds: [],
  metadata: false,
  closeNotice: false,
  mixesNotifications: false,
  interleaves: false,
};

/** Plain frames with their MACs, in both directions. This is Petrel v0.40, and a subclass is v0.36. */
export class PlainFramer {
  /** Whether `PROTOCHECK` means anything. */
  readonly hasHandshake: boolean = true;
  readonly frame: FrameReader;
  readonly loop: ReadLoop;
  readonly keyring: Keyring | undefined;
  /** The key of the peer's first frame, which all its later ones must have too. */
  key: Key | undefined;
  readonly #channel: Channel;

  constructor(channel: Channel, loop: ReadLoop, keyring: Keyring | undefined, frame = new FrameReader(loop.bytes)) {
    this.#channel = channel;
    this.loop = loop;
    this.frame = frame;
    this.keyring = keyring;
  }

  /** Gives the better cause for a link that ended where its first MAC was due. Later ones are merely cut off. */
  explain(cause: RpcError): RpcError {
    return this.keyring !== undefined && this.key === undefined && this.frame.partsRead === 3
      ? missingMac(cause)
      : cause;
  }

  /** Throws if the header of a client's first frame shows that it speaks something else. */
  checkFirstHeader(): void {
    if (this.frame.status === TLS_RECORD) throw speaksTls();
  }

  readHeader(): boolean {
    const { frame } = this;
    if (!frame.readHeader()) return false;
    if (this.keyring === undefined && looksLikeMac(frame)) {
      throw new RpcError(Status.BadHmac, "Only one end has an hmacKey; give both the same key, or neither");
    }
    return true;
  }

  /** Reads the MAC after a payload, and gives whether it is right, or nothing until it has all come. */
  readMac(): boolean | undefined {
    const { keyring, frame } = this;
    if (keyring === undefined) return true;
    const mac = frame.bytes.take(keyring.macSize);
    if (mac === undefined) return undefined;
    if (this.key !== undefined) return this.key.verifies(frame.payload, mac);
    this.key = keyring.find(frame.payload, mac);
    return this.key !== undefined;
  }

  /** What the reply in the reader says. */
  reply(): Reply {
    const { status, payload } = this.frame;
    // Go fills these with the payload of the reply before.
    return { status, payload: status === Status.UnknownMethod || status === Status.EmptyName ? NO_BYTES : payload };
  }

  /** Answers the request in the reader. Returns false when the channel is backed up. */
  answer(status: number, payload: Uint8Array, signed: boolean): boolean {
    const { sequence, name } = this.frame;
    return this.write({ status, sequence, name, payload }, signed);
  }

  /** Answers the request in the reader with the cause of the link's end. */
  refuse(cause: RpcError, signed: boolean): void {
    this.answer(cause.status, cause instanceof Oversized ? encodeUtf8(cause.goText) : encodeFailure(cause), signed);
  }

  /** A client, which has one key, signs before the peer has shown it. Returns false when the channel is backed up. */
  write(frame: Frame, signed: boolean): boolean {
    const mac = (signed ? (this.key ?? this.keyring?.keys[0])?.sign(frame.payload) : this.keyring?.filler) ?? NO_BYTES;
    const bytes = this.pack(frame, mac);
    const channel = this.#channel;
    if (bytes.length <= channel.recordSize) return channel.write([bytes]);
    // Go garbles a payload, or refuses a MAC, where a TLS record ends inside one of its reads.
    const cutsMac = (frame.payload.length % channel.recordSize) + mac.length > channel.recordSize;
    const cut = bytes.length - mac.length - frame.payload.length + (cutsMac ? GO_READ_SIZE : 0);
    channel.write([bytes.subarray(0, cut)]);
    return channel.write([bytes.subarray(cut)]);
  }

  protected pack(frame: Frame, mac: Uint8Array): Uint8Array {
    return packFrame(frame, mac);
  }
}

/** A request over the limit. Its answer carries the two numbers in Go's form. */
export class Oversized extends RpcError {
  readonly goText: string;

  constructor(size: number, limit: number) {
    super(Status.TooLarge, `A payload of ${size} bytes is over this server's maxPayload of ${limit}`);
    this.goText = `${size} > ${limit}`;
  }
}

export function speaksTls(): RpcError {
  return new RpcError(Status.ProtocolMismatch, "The client speaks TLS and this address does not; use tls:// on both");
}

export function wrongMac(): RpcError {
  return new RpcError(Status.BadHmac, "A frame's MAC is wrong; check that both ends have the same hmacKey");
}

export function missingMac(cause: RpcError): RpcError {
  return new RpcError(Status.BadHmac, "A frame came without a MAC; give both ends the same hmacKey", { cause });
}

/** Where this end expects no MAC, the base64 text of one is read as the next header. */
function looksLikeMac({ sequence, nameLength, payloadLength }: FrameReader): boolean {
  if (payloadLength < 0x2b2b2b2b) return false;
  const bytes = [0, 8, 16, 24].flatMap((shift) => [(sequence >>> shift) & 255, (payloadLength >>> shift) & 255]);
  return /^[A-Za-z0-9+/]+$/.test(String.fromCharCode(nameLength, ...bytes));
}
