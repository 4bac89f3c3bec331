export type JsonValue = null | boolean | number | string | JsonValue[] | { [key: string]: JsonValue };

/** How one request, response, stream item or status's details crosses a wire, checked in both directions. */
export interface Codec<Value = unknown> {
  /** Set when the whole type is `string` or `bytes`, which Petrel wires carry as they are. */
  readonly raw?: "string" | "bytes";
  /** For a message, its JSON names in the order of their field numbers. */
  readonly positions?: readonly string[];
  toJson(value: Value): JsonValue;
  fromJson(json: unknown): Value;
}

export interface ValueLimits {
  readonly maxDepth: number;
  readonly maxObjects: number;
}

/** Values as Petrel payloads. No codec means no value. Each method throws `Invalid` with the path. */
export interface Encoding {
  /** The bytes may share a buffer with other payloads, but are never written to again. */
  encode(codec: Codec | undefined, value: unknown, limits: ValueLimits): Uint8Array;
  /** The caller never changes `payload` afterwards, so a value that is most of its buffer may be a view of it. */
  decode(codec: Codec | undefined, payload: Uint8Array, limits: ValueLimits): unknown;
}
