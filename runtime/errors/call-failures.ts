// The failures that a caller's own side finds, in the core or in a wire.
import { RpcError } from "./rpc-error.js";
import { Status } from "./status.js";

/** How much sooner than this end's timer a peer may find that the deadline has passed. */
export const CLOCK_SLACK_MS = 50;

/** The `Invalid` of which the peer is guilty, rather than the request. */
export class InvalidResponse extends RpcError {
  constructor(error: unknown) {
    const { issues, message } = error as RpcError;
    super(Status.Invalid, `The response is invalid: ${message}`, { issues });
  }
}

export function pastDeadline(name: string, cause?: unknown): RpcError {
  return new RpcError(Status.DeadlineExceeded, `The deadline of ${name} has passed`, { cause });
}
