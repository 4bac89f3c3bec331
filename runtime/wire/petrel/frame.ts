// Petrel's frame: status u16, sequence u32, name length u8, payload length u32, all little-endian; name; payload.

import { int32At } from "../../codec/bits.js";
import { allocateBrief } from "../../codec/memory.js";
import { encodeUtf8 } from "../../codec/utf8.js";
import { invalid } from "../../errors/rpc-error.js";
import { type ByteReader, NO_BYTES } from "../../transport/byte-reader.js";

export const HEADER_SIZE = 11;
export const HANDSHAKE_NAME = "PROTOCHECK";

export interface Frame {
  readonly status: number;
  readonly sequence: number;
  readonly name: Uint8Array;
  readonly payload: Uint8Array;
}

export function readUint32(bytes: Uint8Array, at: number): number {
  return int32At(bytes, at) >>> 0;
}

export function writeUint32(bytes: Uint8Array, at: number, value: number): Uint8Array {
  bytes[at] = value;
  bytes[at + 1] = value >>> 8;
  bytes[at + 2] = value >>> 16;
  bytes[at + 3] = value >>> 24;
  return bytes;
}

/** Writes a frame's header and name, and returns where its payload goes. */
export function writeHead(
  bytes: Uint8Array,
  at: number,
  status: number,
  sequence: number,
  name: Uint8Array,
  payloadLength: number,
): number {
  bytes[at] = status;
  bytes[at + 1] = status >>> 8;
  writeUint32(bytes, at + 2, sequence);
  bytes[at + 6] = name.length;
  writeUint32(bytes, at + 7, payloadLength);
  const start = at + HEADER_SIZE;
  for (let index = 0; index < name.length; index++) bytes[start + index] = name[index] as number;
  return start + name.length;
}

/** A whole frame in one piece, because Go's reader garbles one that comes in several. */
export function packFrame({ status, sequence, name, payload }: Frame, trailer: Uint8Array = NO_BYTES): Uint8Array {
  const bytes = allocateBrief(HEADER_SIZE + name.length + payload.length + trailer.length);
  const at = writeHead(bytes, 0, status, sequence, name, payload.length);
  bytes.set(payload, at);
  bytes.set(trailer, at + payload.length);
  return bytes;
}

const encodedNames = new WeakMap<object, Uint8Array>();

export function nameBytes(method: { readonly name: string }): Uint8Array {
  let bytes = encodedNames.get(method);
  if (bytes === undefined) {
    const { name } = method;
    if (typeof name !== "string" || name === HANDSHAKE_NAME) throw invalid("name", "must be the name of a method");
    bytes = new Uint8Array(encodeUtf8(name));
    if (bytes.length > 255) throw invalid("name", "must be at most 255 bytes long");
    encodedNames.set(method, bytes);
  }
  return bytes;
}

/** Reads frames a part at a time, so that a wire can refuse one by its header. Each step may be repeated. */
export class FrameReader implements Frame {
  status = 0;
  sequence = 0;
  nameLength = 0;
  payloadLength = 0;
  name: Uint8Array = NO_BYTES;
  payload: Uint8Array = NO_BYTES;
  readonly bytes: ByteReader;
  /** How many of the header, the name and the payload have been read. */
  partsRead = 0;

  constructor(bytes: ByteReader) {
    this.bytes = bytes;
  }

  readHeader(): boolean {
    if (this.partsRead > 0) return true;
    const { bytes } = this;
    let header: Uint8Array | undefined = bytes.chunk;
    let at = bytes.offset;
    if (bytes.hasInPlace(HEADER_SIZE)) {
      bytes.skip(HEADER_SIZE);
    } else {
      header = bytes.take(HEADER_SIZE);
      at = 0;
      if (header === undefined) return false;
    }
    this.status = (header[at] as number) | ((header[at + 1] as number) << 8);
    this.sequence = readUint32(header, at + 2);
    this.nameLength = header[at + 6] as number;
    this.payloadLength = readUint32(header, at + 7);
    this.partsRead = 1;
    return true;
  }

  readName(): boolean {
    if (this.partsRead > 1) return true;
    const name = this.bytes.take(this.nameLength);
    if (name === undefined) return false;
    this.name = name;
    this.partsRead = 2;
    return true;
  }

  readPayload(spill?: Uint8Array): boolean {
    if (this.partsRead > 2) return true;
    const payload = this.bytes.take(this.payloadLength, spill);
    if (payload === undefined) return false;
    this.payload = payload;
    this.partsRead = 3;
    return true;
  }

  /** Lets go of the frame, and is ready for the next. */
  clear(): void {
    this.partsRead = 0;
    this.name = NO_BYTES;
    this.payload = NO_BYTES;
  }
}
