import { isThenable } from "../support/deferred.js";
import { RpcError } from "./rpc-error.js";

export type Result<Value, Failure = RpcError> =
  { readonly ok: true; readonly value: Value } | { readonly ok: false; readonly error: Failure };

/**
 * Turns a call's failure into a value, typed as the method's declared statuses and the system errors.
 * Anything thrown that is not an `RpcError` is a bug rather than an outcome, and is thrown again.
 */
export async function attempt<Value, Failure extends RpcError = RpcError>(
  call: PromiseLike<Value> & { readonly "~error"?: Failure },
): Promise<Result<Value, Failure>> {
  if (!isThenable(call)) throw new TypeError("attempt takes the promise of a call, not a function or a stream.");
  try {
    return { ok: true, value: await call };
  } catch (error) {
    if (error instanceof RpcError) return { ok: false, error: error as Failure };
    throw error;
  }
}
