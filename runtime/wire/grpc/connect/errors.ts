// Connect's errors and the end of its streams, which are JSON whatever the codec is.
import { toBase64 } from "../../../codec/raw.js";
import { looseText } from "../../../codec/utf8.js";
import type { HeaderMap } from "../../../contracts.js";
import { connectNameOf, GRPC_CODES } from "../../../protobuf/codes.js";
import { headerMap } from "../../../transport/header-map.js";
import { type Detail, fromBase64, type Outcome, protocolError } from "../outcome.js";

/** Marks the envelope that ends a stream. */
export const END_STREAM = 2;
/** A unary call's trailers are headers with this before their names. */
export const TRAILER_PREFIX = "trailer-";
const LARGEST_ERROR = 2 ** 20;

export function errorJson({ code, message, details }: Outcome): object {
  const listed = details.map(({ type, value }) => ({ type, value: toBase64(value).replaceAll("=", "") }));
  return {
    code: connectNameOf(code),
    ...(message !== "" && { message }),
    ...(listed.length > 0 && { details: listed }),
  };
}

type Json = Record<string, unknown> | null | undefined;

export function parseObject(bytes: Uint8Array): Json {
  try {
    return bytes.length > LARGEST_ERROR ? undefined : JSON.parse(looseText(bytes));
  } catch {
    return undefined;
  }
}

/** Trusts no member to have the right type. `fallback` gives what the error lacks. */
export function readError(error: Json, fallback: Outcome): Outcome {
  const { code: name, message, details } = error ?? {};
  const code = GRPC_CODES.slice(1).find((one) => connectNameOf(one) === name);
  const readDetail = (detail: Json): Detail[] => {
    const { type, value } = detail ?? {};
    const bytes = typeof value === "string" ? fromBase64(value) : undefined;
    return typeof type === "string" && bytes ? [{ type, value: bytes }] : [];
  };
  return {
    code: code ?? fallback.code,
    message: typeof message === "string" ? message : code ? "" : fallback.message,
    details: Array.isArray(details) ? details.flatMap(readDetail) : [],
    trailers: fallback.trailers,
    isInferred: code === undefined,
  };
}

export function readEndStream(bytes: Uint8Array): Outcome {
  const json = parseObject(bytes);
  if (typeof json !== "object" || json === null) throw protocolError("the end of the stream is not a JSON object");
  const trailers: HeaderMap = headerMap();
  for (const [name, values] of Object.entries(json.metadata ?? {})) {
    const key = name.toLowerCase();
    trailers[key] = [trailers[key] ?? [], values].flat().join(", ");
  }
  const outcome = { code: "OK", message: "", details: [], trailers };
  return json.error == null ? outcome : readError(json.error as Json, { ...outcome, code: "UNKNOWN" });
}
