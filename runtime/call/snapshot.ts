import type { Codec } from "../codec/codec.js";
import type { PayloadFormat } from "../contracts.js";

/** A value as it was when the caller gave it, kept so that a later attempt can send it on another wire. */
export interface Snapshot {
  readonly format: PayloadFormat;
  readonly payload: unknown;
}

export function payloadIn(format: PayloadFormat, codec: Codec | undefined, snapshot: Snapshot): unknown {
  if (format === snapshot.format) return snapshot.payload;
  return format.encode(codec, snapshot.format.decode(codec, snapshot.payload));
}
