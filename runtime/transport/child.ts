import type { ChildProcess } from "node:child_process";
import { ignore } from "../support/deferred.js";

const starts = new WeakMap<ChildProcess, Promise<void>>();

export function isChildProcess(value: unknown): value is ChildProcess {
  return typeof (value as ChildProcess | undefined)?.kill === "function";
}

/** Rejects with the reason why a child could not be started, which would otherwise be an unhandled `error` event. */
export function watchStart(child: ChildProcess): Promise<void> {
  let started = starts.get(child);
  if (started === undefined) {
    const isStarting = child.pid === undefined && child.exitCode === null;
    started = new Promise((resolve, reject) => (isStarting ? child.once("error", reject) : resolve()));
    started.catch(ignore);
    starts.set(child, started);
  }
  return started;
}
