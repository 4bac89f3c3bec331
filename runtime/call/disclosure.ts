// Which of the things that a handler throws its caller may learn of.
import { RpcError, wasMet } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { DeclaredStatus, Method } from "../model/method.js";

const REFUSALS: readonly number[] = [Status.Unauthenticated, Status.Denied, Status.Invalid, Status.Busy];

/** Whether this is a system error that a handler may answer with, and made itself. */
export function isOwnRefusal(thrown: unknown): thrown is RpcError {
  return thrown instanceof RpcError && REFUSALS.includes(thrown.status) && !wasMet(thrown);
}

/** Goes by number and name, since one contract may have been generated twice. */
export function declaredAs(method: Method | undefined, thrown: unknown): DeclaredStatus | undefined {
  if (!(thrown instanceof RpcError)) return undefined;
  return method?.throws?.find(({ status, name }) => status === thrown.status && name === thrown.name);
}

/** For the log, since whoever throws an `RpcError` expects the caller to see it. */
export function whyHidden(thrown: unknown): string {
  if (!(thrown instanceof RpcError)) return "";
  const why = wasMet(thrown) ? "is from a call that the handler made" : "is not in the method's throws";
  return `; the caller gets HandlerFailed, since the status ${thrown.status} ${why}`;
}
