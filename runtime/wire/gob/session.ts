import type { LinkPort } from "../../contracts.js";
import type { BatchWriter } from "../../transport/batch-writer.js";
import type { Dialect } from "./dialect.js";
import type { GobEncoder } from "./encoding/encoder.js";
import type { GobFormat } from "./format.js";

/** What the calls of one link share, in both directions. */
export interface Session {
  readonly link: LinkPort;
  readonly dialect: Dialect;
  readonly format: GobFormat;
  readonly encoder: GobEncoder;
  readonly outbox: BatchWriter;
  /** Reading may have been held for something that is now over. */
  readOn(): void;
}

/**
 * The value after an error, which Go drops, where we promise that the call did not run. The error's text alone could be
 * one that a Go handler has met and passed on.
 */
export const DID_NOT_RUN = "petrel-rpc: the call did not run";
