import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import type { Channel } from "../../../transport/channel.js";
import type { Inlet } from "../../../transport/inlet.js";
import { type Frame, type FrameReader, packFrame } from "../frame.js";
import type { Key, Keyring } from "../hmac.js";

/** Plain frames with their MACs, in both directions. */
export class PlainFramer {
  readonly frame: FrameReader;
  readonly inlet: Inlet;
  readonly keyring: Keyring | undefined;
  /** The key of the peer's first frame, which all its later ones must have too. */
  key: Key | undefined;
  readonly #channel: Channel;

  constructor(channel: Channel, inlet: Inlet, frame: FrameReader, keyring: Keyring | undefined, key?: Key) {
    this.#channel = channel;
    this.inlet = inlet;
    this.frame = frame;
    this.keyring = keyring;
    this.key = key;
  }

  /** Whether a frame has arrived whole but for its MAC. */
  get lacksMac(): boolean {
    return this.keyring !== undefined && this.frame.partsRead === 3;
  }

  readHead(): boolean {
    const { frame } = this;
    if (!frame.readHeader()) return false;
    if (this.keyring === undefined && looksLikeMac(frame)) {
      throw new RpcError(Status.BadHmac, "Only one end has an hmacKey; give both the same key, or neither");
    }
    return frame.readName();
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

  /** Returns false when the channel is backed up. */
  write(frame: Frame, signed: boolean): boolean {
    const mac = (signed ? this.key?.sign(frame.payload) : undefined) ?? this.keyring?.filler ?? NO_BYTES;
    return this.#channel.write([packFrame(frame, mac)]);
  }
}

export function wrongMac(): RpcError {
  return new RpcError(Status.BadHmac, "A frame's MAC is wrong; check that both ends have the same hmacKey");
}

export function missingMac(cause: RpcError): RpcError {
  return new RpcError(Status.BadHmac, "A frame came without a MAC; give both ends the same hmacKey", { cause });
}

/** Where this end expects no MAC, the base64 text of one is read as the next header. */
function looksLikeMac({ status, sequence, nameLength, payloadLength }: FrameReader): boolean {
  if (payloadLength < 0x2b2b2b2b) return false;
  const bytes = [0, 8, 16, 24].flatMap((shift) => [(sequence >>> shift) & 255, (payloadLength >>> shift) & 255]);
  return /^[A-Za-z0-9+/]+$/.test(String.fromCharCode(status & 255, status >> 8, nameLength, ...bytes));
}
