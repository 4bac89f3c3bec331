import type { Transport } from "../link/transport.js";

export interface Receiver {
  /** The bytes are never written to again. */
  data(bytes: Uint8Array): void;
  /** The channel has room again after a `write` that returned false. */
  drain(): void;
  /** The peer will send no more, though it may still be reading. */
  end(): void;
  close(error: Error | undefined): void;
}

/** A transport that moves an ordered stream of bytes, and knows nothing of what they mean. */
export interface Channel extends Transport {
  /** Set where each `data` is one whole message. A wire that sets `asText` gets one text message for each `write`. */
  readonly messages?: { asText: boolean };
  /** Over TLS, the size of the records that a write is cut into. Otherwise `Infinity`. */
  readonly recordSize: number;
  /** The receiver is never called from inside another method of the channel. */
  start(receiver: Receiver): void;
  /** Writes the pieces as one. Returns false when the channel is backed up. */
  write(pieces: readonly Uint8Array[]): boolean;
  pause(): void;
  resume(): void;
}
