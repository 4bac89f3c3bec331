import { invalid } from "../errors/rpc-error.js";
import type { Codec } from "./codec.js";
import { rawBytes } from "./raw.js";
import { encodeUtf8 } from "./utf8.js";

/** Marks the payloads of `register` and `dispatch`, which are in the wire's own form rather than a schema's `bytes`. */
export const opaque: Codec<Uint8Array> = { ...rawBytes };

export function isUntyped(method: { readonly response?: Codec }): boolean {
  return method.response === opaque;
}

export function untypedPayload(payload: unknown = ""): Uint8Array {
  if (payload instanceof Uint8Array) return payload;
  if (typeof payload === "string") return encodeUtf8(payload);
  throw invalid("", "a payload must be a string or a Uint8Array");
}
