import type { Metadata } from "../../codec/metadata.js";
import type { HeaderMap } from "../../contracts.js";
import { invalid } from "../../errors/rpc-error.js";
import { headerMap } from "../header-map.js";

/** The time that a call has left. */
export const TIMEOUT_HEADER = "rpc-timeout-ms";

/** These say how a message travels, so metadata could break it, or smuggle another in. */
const RESERVED =
  /^(content-(type|length|encoding)|(accept|transfer)-encoding|connection|keep-alive|host|upgrade|expect|te|trailer|rpc-timeout-ms)$/;

export function isReservedHeader(name: string): boolean {
  return RESERVED.test(name);
}

/** Throws `Invalid` for metadata that a header would not carry unchanged. */
export function asHeaders(metadata: Metadata = {}): HeaderMap {
  const headers = headerMap();
  for (const [key, value] of Object.entries(metadata)) {
    const name = key.toLowerCase();
    const path = `metadata.${key}`;
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(key)) throw invalid(path, "must have a name that an HTTP header can have");
    if (RESERVED.test(name) || name in headers) throw invalid(path, "names a header that is already set");
    if (!/^[ -~]*$/.test(value) || value !== value.trim()) {
      throw invalid(path, "must be printable ASCII with no space at either end, to go in an HTTP header");
    }
    headers[name] = value;
  }
  return headers;
}

export function isGzip(contentEncoding = ""): boolean {
  return contentEncoding !== "" && /^(x-)?gzip$/i.test(contentEncoding);
}

export function acceptsGzip(acceptEncoding = ""): boolean {
  return /(^|,)\s*gzip\s*(,|$|;\s*q=(?!0(\.0*)?\s*(,|$)))/i.test(acceptEncoding);
}

/** `Retry-After` is a number of seconds, or a date. */
export function retryAfterMsOf({ "retry-after": text = "" }: HeaderMap): number | undefined {
  const delayMs = text.endsWith("GMT") ? Date.parse(text) - Date.now() : Number(text || NaN) * 1000;
  return delayMs >= 0 ? delayMs : undefined;
}

/** About what headers take in memory, for as long as a call has them as its metadata. */
export function sizeOfHeaders(headers: HeaderMap): number {
  let size = 0;
  for (const name in headers) size += name.length + (headers[name] as string).length + 64;
  return size;
}

/** A content type without its parameters, in lower case. */
export function mediaTypeOf(contentType = ""): string {
  return (contentType.split(";", 1)[0] as string).trim().toLowerCase();
}
