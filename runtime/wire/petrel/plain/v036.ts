// Petrel v0.36's frame: sequence u32, version u8, name length u8, payload length u32; name; payload. It has no status.

import { allocate } from "../../../codec/memory.js";
import { encodeUtf8, looseText } from "../../../codec/utf8.js";
import type { Channel, LinkPort, Protocol, WireOptions } from "../../../contracts.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import { ReadLoop } from "../../../transport/read-loop.js";
import { acceptPetrel } from "../accept.js";
import { type Frame, FrameReader, HANDSHAKE_NAME, readUint32, writeUint32 } from "../frame.js";
import { settingsOf } from "../protocol.js";
import type { PetrelSettings } from "../settings.js";
import { PlainCaller } from "./caller.js";
import { PlainFramer, type Reply, speaksTls, TLS_RECORD } from "./framer.js";

const HEADER_SIZE = 10;
/** A failure is a reply whose whole payload is this and three digits. */
const MARKER = "PERRPERR";
const FAILURES: readonly number[] = [
  Status.UnknownMethod,
  Status.EmptyName,
  Status.TooLarge,
  Status.HandlerFailed,
  Status.BadHmac,
];

export const petrel036: Protocol = {
  name: "Petrel v0.36",
  options: ["hmacKey", "plainPeers"],
  channel: {
    dial(options) {
      const settings = plainSettingsOf(options);
      return (link, channel) => link.open(new PlainCaller(link, new Framer(link, channel, settings)));
    },
    accept(options) {
      const settings = plainSettingsOf(options);
      return (link, channel) => acceptPetrel(link, channel, settings, new Framer(link, channel, settings));
    },
  },
  http: undefined,
};

function plainSettingsOf(options: WireOptions): PetrelSettings {
  if (options.plainPeers !== false) return settingsOf(options);
  throw new TypeError('The wire "petrel-0.36" has only plain peers; leave out plainPeers: false.');
}

class V036FrameReader extends FrameReader {
  override status: number = Status.Ok;

  override readHeader(): boolean {
    if (this.partsRead > 0) return true;
    const header = this.bytes.take(HEADER_SIZE);
    if (header === undefined) return false;
    this.sequence = readUint32(header, 0);
    this.nameLength = header[5] as number;
    this.payloadLength = readUint32(header, 6);
    this.partsRead = 1;
    return true;
  }
}

class Framer extends PlainFramer {
  override readonly hasHandshake = false;
  readonly #link: LinkPort;

  constructor(link: LinkPort, channel: Channel, { keyring }: PetrelSettings) {
    const loop = new ReadLoop(link, channel);
    super(channel, loop, keyring, new V036FrameReader(loop.bytes));
    this.#link = link;
  }

  override checkFirstHeader(): void {
    const { sequence, nameLength, payloadLength } = this.frame;
    if ((sequence & 0xff_ffff) === (0x01_0000 | TLS_RECORD)) throw speaksTls();
    // How the header of v0.40's handshake reads in this layout.
    if (sequence === 0x1_0000 && nameLength === 0 && (payloadLength & 0xff) === HANDSHAKE_NAME.length) {
      throw new RpcError(Status.ProtocolMismatch, 'The client speaks Petrel v0.40; give it wire: "petrel-0.36"');
    }
  }

  override reply(): Reply {
    const { payload } = this.frame;
    const status = markedStatus(payload) ?? Status.Ok;
    return FAILURES.includes(status) ? { status, payload: NO_BYTES } : { status: Status.Ok, payload };
  }

  override answer(status: number, payload: Uint8Array, signed: boolean): boolean {
    const isOk = status === Status.Ok;
    if (isOk && markedStatus(payload) === undefined) return super.answer(status, payload, signed);
    const { sequence, name } = this.frame;
    const sent = FAILURES.includes(status) ? status : Status.HandlerFailed;
    // The caller is told to look in this log. A link's end is logged already, and a cancel is routine.
    if (sent !== status && !this.#link.ended && status !== Status.Cancelled) {
      const what = isOk ? "a reply that looks like one of its errors" : `the status ${status}`;
      const message = `Petrel v0.36 cannot carry ${what}, so sent 500`;
      this.#link.log(isOk ? "error" : "warn", message, { method: looseText(name) });
    }
    const isNameless = sent === Status.TooLarge || sent === Status.BadHmac;
    const marker = encodeUtf8(`${MARKER}${sent}`);
    return this.write({ status, sequence, name: isNameless ? NO_BYTES : name, payload: marker }, signed);
  }

  protected override pack({ sequence, name, payload }: Frame, mac: Uint8Array): Uint8Array {
    const bytes = allocate(HEADER_SIZE + name.length + payload.length + mac.length);
    writeUint32(bytes, 0, sequence);
    bytes[4] = 0;
    bytes[5] = name.length;
    writeUint32(bytes, 6, payload.length);
    bytes.set(name, HEADER_SIZE);
    bytes.set(payload, HEADER_SIZE + name.length);
    bytes.set(mac, bytes.length - mac.length);
    return bytes;
  }
}

function markedStatus(payload: Uint8Array): number | undefined {
  if (payload.length !== MARKER.length + 3) return undefined;
  const text = looseText(payload);
  return text.startsWith(MARKER) && /\d{3}$/.test(text) ? Number(text.slice(-3)) : undefined;
}
