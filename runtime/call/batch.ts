/** Marks the calls that are made while `batch` runs. */
export let currentBatch: object | undefined;

/**
 * Sends the calls that `makeCalls` starts as one JSON-RPC batch, and gives back what it returns:
 * `await Promise.all(batch(() => [shop.place(order), shop.ping()]))`. On other wires they go as they always do.
 */
export function batch<const Calls extends readonly PromiseLike<unknown>[]>(makeCalls: () => Calls): Calls {
  const outer = currentBatch;
  currentBatch ??= {};
  try {
    return makeCalls();
  } finally {
    currentBatch = outer;
  }
}
