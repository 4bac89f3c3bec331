// The errors that a caller's own side ends a call with.
import { pastDeadline } from "../errors/call-failures.js";
import { didNotRun, messageOf, RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";

export function asRpcError(thrown: unknown, status: number): RpcError {
  return thrown instanceof RpcError ? thrown : new RpcError(status, messageOf(thrown), { cause: thrown });
}

export function asLost(cause: RpcError | undefined): RpcError | undefined {
  if (cause === undefined || !didNotRun(cause)) return cause;
  return new RpcError(Status.ReadFailed, `The call was lost, and may have run. ${cause.message}`, { cause });
}

/** Signals from `AbortSignal.timeout`, and from a handler whose deadline passed, stand for a deadline. */
export function aborted(name: string, reason: unknown): RpcError {
  const reasonName = (reason as Error | undefined)?.name;
  if (reasonName === "TimeoutError" || reasonName === "DeadlineExceeded") return pastDeadline(name, reason);
  return new RpcError(Status.Cancelled, `${name} was cancelled`, { cause: reason });
}
