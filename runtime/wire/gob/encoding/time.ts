// `time.Time` as it encodes itself: a version, seconds since the year 1, nanoseconds, and a zone that we need not know.
import { fail, timeInRange } from "../../../codec/check.js";

export const ZERO_TIME = "0001-01-01T00:00:00.000Z";
const ZERO_MS = Date.parse(ZERO_TIME);
/** In place of an offset in minutes. */
const UTC = -1;

export function timeBytes(text: string): Uint8Array {
  const sinceZeroMs = Date.parse(text) - ZERO_MS;
  const bytes = Buffer.alloc(15, 1);
  bytes.writeBigInt64BE(BigInt(Math.floor(sinceZeroMs / 1000)), 1);
  bytes.writeInt32BE((sinceZeroMs % 1000) * 1e6, 9);
  bytes.writeInt16BE(UTC, 13);
  return bytes;
}

export function timeText(bytes: Uint8Array): string {
  // Version 2 adds the seconds of the zone's offset.
  if ((bytes[0] !== 1 && bytes[0] !== 2) || bytes.length !== 14 + bytes[0]) fail("must be a time.Time");
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const nanoseconds = view.getUint32(9);
  if (nanoseconds >= 1e9) fail("must be a time.Time");
  const time = ZERO_MS + Number(view.getBigInt64(1)) * 1000 + Math.floor(nanoseconds / 1e6);
  return new Date(timeInRange(time)).toISOString();
}
