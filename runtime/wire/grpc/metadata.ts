// Metadata as the headers and trailers of gRPC and Connect.
import type { Metadata } from "../../codec/metadata.js";
import type { HeaderMap } from "../../contracts.js";
import { invalid, RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { headerMap } from "../../transport/header-map.js";
import { asHeaders, isReservedHeader, sizeOfHeaders } from "../../transport/http/headers.js";

/** The protocols' own. Tracing libraries have claimed two of gRPC's. */
const RESERVED = /^(grpc-(?!(trace|tags)-bin$)|connect-|trailer-|rpc-status$|proxy-connection$|http2-settings$)/;
const MAX_METADATA_SIZE = 16 * 1024;

/** Throws `Invalid` for metadata that would not arrive as it is, and `TooLarge`. */
export function metadataAsHeaders(metadata: Metadata, usedSize = 0): HeaderMap {
  const headers = asHeaders(metadata);
  for (const name in headers) {
    const value = headers[name] as string;
    const path = `metadata.${name}`;
    if (RESERVED.test(name) || !/^[\w.-]+$/.test(name)) throw invalid(path, "must have a name that gRPC allows");
    if (!name.endsWith("-bin")) continue;
    if (!value.split(/ *, */).every(isBase64)) throw invalid(path, "must be base64, as its name ends in -bin");
    headers[name] = value.replaceAll("=", "");
  }
  if (usedSize + sizeOfHeaders(headers) <= MAX_METADATA_SIZE) return headers;
  throw new RpcError(Status.TooLarge, `The metadata is over the limit of ${MAX_METADATA_SIZE} bytes`);
}

function isBase64(text: string): boolean {
  return /^([A-Za-z\d+/]{4})*([A-Za-z\d+/]{2}(==)?|[A-Za-z\d+/]{3}=?)?$/.test(text);
}

/** Leaves out what only says how the call travels. Base64 gets its padding back. */
export function metadataIn(headers: HeaderMap): HeaderMap {
  const metadata = headerMap();
  for (const name in headers) {
    if (RESERVED.test(name) || isReservedHeader(name)) continue;
    const value = headers[name] as string;
    metadata[name] = name.endsWith("-bin") ? value.replace(/[^, ]+/g, padded) : value;
  }
  return metadata;
}

function padded(base64: string): string {
  return base64.padEnd(Math.ceil(base64.length / 4) * 4, "=");
}
