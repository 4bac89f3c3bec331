import type { PeerCertificate } from "../model/call.js";
import type { InContext } from "./endpoint.js";

/** What a link needs of whatever carries it. */
export interface Transport {
  /** Whether this alone keeps the process alive. It does at first. */
  keepAlive(needed: boolean): void;
  /** Delivers what has been written, then closes. Never rejects, and settles at the latest on `destroy`. */
  end(): Promise<void>;
  destroy(): void;
}

/** What a transport knows of a peer that it has accepted. */
export interface Arrival {
  readonly address: string;
  readonly certificate?: PeerCertificate | undefined;
  /** How much of `connectTimeoutMs` has gone already. */
  readonly elapsedMs?: number;
  /** For a peer that the user's own server has handed over, the async context in which it did so. */
  readonly inContext?: InContext | undefined;
}
