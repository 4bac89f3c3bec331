import { RpcError } from "./rpc-error.js";
import { Status } from "./status.js";

const RETRY_AFTER_MS = 100;

/** The answer to work that would take this end past the named limit. */
export function busy(limit: string): RpcError {
  return new RpcError(Status.Busy, `The peer is at its limit, ${limit}`, { retryAfterMs: RETRY_AFTER_MS });
}
