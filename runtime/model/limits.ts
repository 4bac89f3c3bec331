export interface Limits {
  /** Bytes in one payload or stream item that this end accepts. */
  readonly maxPayload: number;
  /** How deep a value may nest. */
  readonly maxDepth: number;
  /** How many objects one payload may become. */
  readonly maxObjects: number;
  /** Calls that one peer may have running here. */
  readonly maxCalls: number;
  /** Request bytes that one peer may have held here. */
  readonly maxHeldBytes: number;
  /** Bytes of one stream that the peer may send ahead of the reader. */
  readonly streamWindow: number;
  /** Bounds connecting: TCP, TLS, the handshake and `onConnect` together. */
  readonly connectTimeoutMs: number;
  /** Bounds silence in the middle of a frame. */
  readonly frameTimeoutMs: number;
  /** How long an extended connection may be quiet before it is probed. */
  readonly heartbeatMs: number;
  readonly heartbeatTimeoutMs: number;
  /** How long calls in progress may take to finish on `close`. */
  readonly graceMs: number;
}

export const defaultLimits: Limits = {
  maxPayload: 4 * 2 ** 20,
  maxDepth: 100,
  maxObjects: 1_000_000,
  maxCalls: 1024,
  maxHeldBytes: 64 * 2 ** 20,
  streamWindow: 256 * 2 ** 10,
  connectTimeoutMs: 10_000,
  frameTimeoutMs: 30_000,
  heartbeatMs: 15_000,
  heartbeatTimeoutMs: 10_000,
  graceMs: 10_000,
};
