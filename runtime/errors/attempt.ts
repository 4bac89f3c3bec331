import { isThenable } from "../support/deferred.js";
import { RpcError } from "./rpc-error.js";

export type Result<Value, Failure = RpcError> =
  { readonly ok: true; readonly value: Value } | { readonly ok: false; readonly error: Failure };

/** Gives each item of a stream as a result. A failure is the last one. */
export function attempt<Item, Failure extends RpcError = RpcError>(
  stream: AsyncIterable<Item> & { readonly "~error"?: Failure; readonly then?: undefined },
): AsyncIterable<Result<Item, Failure>>;
/**
 * Turns a call's failure into a value, typed as the method's declared statuses and the system errors.
 * Anything thrown that is not an `RpcError` is a bug rather than an outcome, and is thrown again.
 */
export function attempt<Value, Failure extends RpcError = RpcError>(
  call: PromiseLike<Value> & { readonly "~error"?: Failure },
): Promise<Result<Value, Failure>>;
export function attempt(call: PromiseLike<unknown> | AsyncIterable<unknown>): unknown {
  if (isThenable(call)) return Promise.resolve(call).then((value) => ({ ok: true, value }), failed);
  if (typeof call?.[Symbol.asyncIterator] === "function") return resultsOf(call[Symbol.asyncIterator]());
  return Promise.reject(new TypeError("attempt takes the promise or the stream of a call, not a function."));
}

function failed(error: unknown): Result<never> {
  if (error instanceof RpcError) return { ok: false, error };
  throw error;
}

/** Not a generator, whose `return` would wait for the next item before it cancelled the call. */
function resultsOf(items: AsyncIterator<unknown>): AsyncIterableIterator<Result<unknown>> {
  const end = { done: true, value: undefined } as const;
  let hasFailed = false;
  const results: AsyncIterableIterator<Result<unknown>> = {
    [Symbol.asyncIterator]: () => results,
    async next() {
      try {
        const step = hasFailed ? end : await items.next();
        return step.done ? end : { done: false, value: { ok: true, value: step.value } };
      } catch (error) {
        if (hasFailed) return end;
        hasFailed = true;
        return { done: false, value: failed(error) };
      }
    },
    async return() {
      await items.return?.();
      return end;
    },
  };
  return results;
}
