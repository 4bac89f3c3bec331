import { invalid } from "../errors/rpc-error.js";
import { now } from "../support/timer.js";

export interface Abortable {
  onAbort(reason: unknown): void;
}

/** Holds the deadline behind a handler's signal, which a call made with it inherits, through any copy of the package. */
export const DEADLINE: unique symbol = Symbol.for("petrel-rpc.deadline");

type TimedSignal = AbortSignal & { [DEADLINE]?: number };

// One listener serves all the calls that share a signal, which spares them the warning about too many listeners.
const watchers = new WeakMap<AbortSignal, Set<Abortable>>();

function onAbort(this: AbortSignal): void {
  for (const watcher of watchers.get(this) ?? []) watcher.onAbort(this.reason);
}

export function watchSignal(signal: AbortSignal, watcher: Abortable): void {
  const others = watchers.get(signal);
  if (others !== undefined) {
    others.add(watcher);
    return;
  }
  watchers.set(signal, new Set([watcher]));
  signal.addEventListener("abort", onAbort);
}

export function unwatchSignal(signal: AbortSignal, watcher: Abortable): void {
  const all = watchers.get(signal);
  if (all?.delete(watcher) && all.size === 0) {
    watchers.delete(signal);
    signal.removeEventListener("abort", onAbort);
  }
}

/** When a call with these options runs out of time, if ever. A handler's signal passes its own deadline on. */
export function expiryOf(timeoutMs: number, signal: TimedSignal | undefined): number | undefined {
  if (typeof timeoutMs !== "number" || Number.isNaN(timeoutMs)) throw invalid("timeoutMs", "must be a number");
  if (signal !== undefined && !signal?.addEventListener) throw invalid("signal", "must be an AbortSignal");
  const inherited = signal?.[DEADLINE];
  return timeoutMs === Infinity ? inherited : Math.min(now() + timeoutMs, inherited ?? Infinity);
}
