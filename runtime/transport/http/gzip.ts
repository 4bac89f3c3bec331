import { constants, gunzip, gzip } from "node:zlib";
import { oversized } from "../../errors/oversized.js";

/** Anything smaller fits in one packet as it is. */
const WORTHWHILE_FROM = 1400;

export function isGzip(contentEncoding = ""): boolean {
  return /^(x-)?gzip$/i.test(contentEncoding);
}

export function acceptsGzip(acceptEncoding = ""): boolean {
  return /(^|,)\s*gzip\s*(,|$|;\s*q=(?!0(\.0*)?\s*(,|$)))/i.test(acceptEncoding);
}

/** Gives nothing where the bytes are better sent as they are. */
export async function gzipIfLarge(bytes: Uint8Array): Promise<Uint8Array | undefined> {
  if (bytes.length < WORTHWHILE_FROM) return undefined;
  return new Promise((resolve) => {
    gzip(bytes, { level: constants.Z_BEST_SPEED }, (error, packed) => {
      resolve(error === null && packed.length < bytes.length ? packed : undefined);
    });
  });
}

/** Gives nothing for bytes that are not gzip, and throws `TooLarge` without unpacking more than the limit. */
export function gunzipWithin(bytes: Uint8Array, limit: number): Promise<Uint8Array | undefined> {
  return new Promise((resolve, reject) => {
    gunzip(bytes, { maxOutputLength: Math.min(limit, 2 ** 31 - 1) }, (error, plain) => {
      if (error instanceof RangeError) reject(oversized(limit));
      else resolve(error === null ? plain : undefined);
    });
  });
}
