// The errors that turn work away before it has run.
import { RpcError } from "./rpc-error.js";
import { Status } from "./status.js";

const RETRY_AFTER_MS = 100;

/** The answer to work that would take this end past the named limit. */
export function busy(limit: string): RpcError {
  return new RpcError(Status.Busy, `The peer is at its limit, ${limit}`, { retryAfterMs: RETRY_AFTER_MS });
}

export function closing(who: string): RpcError {
  return new RpcError(Status.Unavailable, `${who} is closing and did not run the call`);
}

/** Ends a handshake that will go another way on a new socket, which is dialled at once and counts as no failure. */
export class Fallback extends RpcError {}

const finalErrors = /* @__PURE__ */ new WeakSet<RpcError>();

/** The answer to a call on a connection that will not dial again. */
export function connectionClosed(): RpcError {
  const error = new RpcError(Status.Unavailable, "The connection is closed");
  finalErrors.add(error);
  return error;
}

export function isForGood(error: RpcError): boolean {
  return finalErrors.has(error);
}
