import { isForGood } from "../errors/refusals.js";
import { RpcError } from "../errors/rpc-error.js";
import type { CallStream } from "../model/call.js";
import { jitteredDelayMs } from "../support/backoff.js";
import { deferred, ignore } from "../support/deferred.js";
import { checkOptionNames } from "../support/options.js";
import { now, Timer } from "../support/timer.js";
import { aborted } from "./failures.js";
import { unwatchSignal, watchSignal } from "./signals.js";

const BASE_DELAY_MS = 100;
const MAX_DELAY_MS = 3_000;
/** A stream that ends sooner than this does not reset the backoff, lest a server that drops everyone be hammered. */
const STEADY_AFTER_MS = 1_000;
const LINK_FAILURES: readonly string[] = ["ReadFailed", "WriteFailed", "Unavailable", "Busy"];

interface SubscribeOptions {
  /** Ends the stream with `Cancelled`, and cancels the call that is open. */
  readonly signal?: AbortSignal | undefined;
}

/**
 * One stream that outlasts its servers. After a lost link it calls `open` again, with backoff, and gives it the last
 * item so far. It ends when a stream ends or fails in any other way, and when its connection is closed.
 */
// biome-ignore lint/suspicious/noExplicitAny: TypeScript cannot infer a parameter from the result of its own function
export function subscribe<Item extends Last, Declared extends RpcError = never, Last = any>(
  open: (last: Last | undefined) => CallStream<Item, Declared>,
  options: SubscribeOptions = {},
): CallStream<Item, Declared> {
  if (typeof open !== "function") throw new TypeError("subscribe takes a function that makes the call, not a stream.");
  checkOptionNames(options, ["signal"]);
  const { signal } = options;
  let isLeft = false;
  /** Ends whatever is being waited for: an item, or the next attempt. */
  let interrupt: () => unknown = ignore;
  const watcher = { onAbort: () => interrupt() };
  const isWanted = (): boolean => !isLeft && !signal?.aborted;

  async function* follow(): AsyncGenerator<Item, void> {
    let last: Item | undefined;
    let failures = 0;
    while (isWanted()) {
      const items = open(last)[Symbol.asyncIterator]();
      let firstHeardAt = Infinity;
      interrupt = () => Promise.resolve(items.return?.()).catch(ignore);
      // `open` itself may have fired the signal.
      if (!isWanted()) return void interrupt();
      try {
        for (let step = await items.next(); !step.done && isWanted(); step = await items.next()) {
          firstHeardAt = Math.min(firstHeardAt, now());
          last = step.value;
          yield last;
        }
        return;
      } catch (error) {
        if (!isWanted()) return;
        if (!isLinkFailure(error)) throw error;
        failures = now() - firstHeardAt > STEADY_AFTER_MS ? 1 : failures + 1;
        await pause((error.retryAfterMs ?? 0) + jitteredDelayMs(failures, BASE_DELAY_MS, MAX_DELAY_MS));
      }
    }
  }

  async function pause(delayMs: number): Promise<void> {
    const over = deferred();
    const timer = new Timer(delayMs, over.resolve, true);
    interrupt = over.resolve;
    await over.promise;
    timer.cancel();
  }

  async function* watched(): AsyncGenerator<Item, void> {
    if (signal !== undefined) watchSignal(signal, watcher);
    try {
      yield* follow();
    } finally {
      if (signal !== undefined) unwatchSignal(signal, watcher);
    }
    if (signal?.aborted && !isLeft) throw aborted("The subscription", signal.reason);
  }

  const items = watched();
  const stream: AsyncIterableIterator<Item> = {
    [Symbol.asyncIterator]: () => stream,
    next: () => items.next(),
    // A generator's own `return` would wait for the next item.
    return() {
      isLeft = true;
      interrupt();
      return items.return();
    },
  };
  return stream;
}

function isLinkFailure(error: unknown): error is RpcError {
  return error instanceof RpcError && LINK_FAILURES.includes(error.name) && !isForGood(error);
}
