// A handler's own failures, which go to the log. Its caller learns only that there was one.
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { Call } from "../model/call.js";
import type { Method } from "../model/method.js";
import { type Logger, log } from "../support/log.js";
import { declaredAs, isOwnRefusal, whyHidden } from "./disclosure.js";

export interface FailedCall extends Call {
  readonly method: Method | undefined;
  readonly logger: Logger;
}

/** Whether the handler threw only because it heeded its signal, which is no failure of its own. */
export function followsFromAbort(thrown: unknown, abortReason: RpcError | undefined): boolean {
  const name = (thrown as Error | undefined)?.name;
  return thrown === abortReason || name === "AbortError" || name === "Cancelled" || name === "DeadlineExceeded";
}

export function reportThrown(call: FailedCall, thrown: unknown): RpcError {
  return report(call, thrown, "failed", whyHidden(thrown));
}

/** An answer that comes after a cancel or a deadline is no failure, even when it is a refusal. */
export function reportThrownLate(call: FailedCall, thrown: unknown, abortReason: RpcError | undefined): void {
  if (isOwnRefusal(thrown) || declaredAs(call.method, thrown) || followsFromAbort(thrown, abortReason)) return;
  report(call, thrown, "failed after its call had ended");
}

export function reportUnsendable(call: FailedCall, error: unknown): RpcError {
  const failure = report(call, error, "gave a value that cannot be sent");
  return error instanceof RpcError && error.name === "TooLarge" ? error : failure;
}

function report({ name, method, logger, connection }: FailedCall, cause: unknown, what: string, forLog = ""): RpcError {
  const message = `The handler of ${method?.name ?? "a call"} ${what}`;
  log(logger, "error", { err: cause, method: name, peer: connection.address }, message + forLog);
  return new RpcError(Status.HandlerFailed, message, { cause });
}
