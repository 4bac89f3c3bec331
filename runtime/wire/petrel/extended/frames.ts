// Extended frames keep Petrel's header. Its status field holds a kind in the low byte and flags in the high byte.

import type { Metadata } from "../../../codec/metadata.js";
import { copyMetadata } from "../../../codec/metadata.js";
import { decodeUtf8 } from "../../../codec/utf8.js";
import type { MethodKind } from "../../../contracts.js";
import { protocolFault } from "../../../errors/protocol-fault.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import { jsonBytes } from "../format.js";
import { readUint32, writeUint32 } from "../frame.js";

export const READY = 1;
export const CONTEXT = 2;
export const CALL = 3;
export const ITEM = 4;
export const END = 5;
export const REPLY = 6;
export const PART = 7;
export const CREDIT = 8;
export const CANCEL = 9;
export const METADATA = 10;
export const PING = 11;
export const PONG = 12;
export const CLOSING = 13;
export const ABORT = 14;
export const SEALED = 15;
/** Kinds from here up are for later versions, and are skipped. */
export const FIRST_OPTIONAL_KIND = 128;

/** The payload is only the length of the message, whose bytes follow in `PART` frames. */
export const SPLIT = 0x100;
export const COMPRESSED = 0x200;
/** Three bits of a `CALL`'s flags are an index into `SHAPES`. */
export const SHAPE_SHIFT = 12;
export const SHAPES: readonly MethodKind[] = ["unary", "serverStream", "clientStream", "duplex", "notify"];

export function allowedFlags(kind: number): number {
  if (kind === CALL) return SPLIT | COMPRESSED | (7 << SHAPE_SHIFT);
  if (kind === REPLY || kind === ITEM) return SPLIT | COMPRESSED;
  return kind === PART ? COMPRESSED : 0;
}

export const MAX_FRAME_PAYLOAD = 64 * 1024;
const MAX_METADATA_SIZE = 16 * 1024;
/** What an item costs in a window on top of its length, so that empty ones count too. */
export const ITEM_OVERHEAD = 64;

export interface Compression {
  readonly name: string;
  /** Gives nothing where the bytes are better sent as they are. */
  compress(bytes: Uint8Array): Uint8Array | undefined;
  /** Throws an `RpcError` for bytes that are corrupt or would give more than a frame may hold. */
  decompress(bytes: Uint8Array): Uint8Array;
}

export function numberPayload(value: number): Uint8Array {
  return writeUint32(new Uint8Array(4), 0, value);
}

export function readNumber(payload: Uint8Array): number {
  if (payload.length < 4) throw protocolFault("a frame is too short for its kind");
  return readUint32(payload, 0);
}

/** A reply's status travels where a call's name would. No name means `Ok`. */
export function statusField(status: number): Uint8Array {
  return status === Status.Ok ? NO_BYTES : Uint8Array.of(status, status >> 8);
}

export function readStatus(name: Uint8Array): number {
  if (name.length === 0) return Status.Ok;
  if (name.length !== 2) throw protocolFault("a status is not two bytes long");
  return (name[0] as number) | ((name[1] as number) << 8);
}

export function metadataPayload(metadata: Metadata): Uint8Array {
  const payload = jsonBytes(metadata);
  if (payload.length <= MAX_METADATA_SIZE) return payload;
  throw new RpcError(Status.TooLarge, `Metadata of ${payload.length} bytes is over the limit of ${MAX_METADATA_SIZE}`);
}

export function readMetadata(payload: Uint8Array): Record<string, string> {
  try {
    return copyMetadata(payload.length <= MAX_METADATA_SIZE && JSON.parse(decodeUtf8(payload)));
  } catch {
    throw protocolFault(`metadata is not a JSON object of strings within ${MAX_METADATA_SIZE} bytes`);
  }
}
