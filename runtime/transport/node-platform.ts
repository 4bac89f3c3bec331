import { AsyncResource } from "node:async_hooks";
import type { Platform } from "../link/endpoint.js";

const settled = Promise.resolve();

const untracked = { requireManualDestroy: true };

/** `enterWith` writes to the current resource, so on a shared one it would reach every later call. */
function inOwnResource(run: () => void): void {
  new AsyncResource("petrel-rpc", untracked).runInAsyncScope(run);
}

export const nodePlatform: Platform = {
  captureContext() {
    const resource = new AsyncResource("petrel-rpc", untracked);
    return (run) => resource.runInAsyncScope(inOwnResource, undefined, run);
  },
  afterMicrotasks(run) {
    // A tick that is queued from a microtask runs when the microtask queue is empty.
    settled.then(() => process.nextTick(run));
  },
};
