import { AsyncResource } from "node:async_hooks";
import type { Platform } from "../link/endpoint.js";

const settled = Promise.resolve();

export const nodePlatform: Platform = {
  captureContext() {
    const resource = new AsyncResource("petrel-rpc", { requireManualDestroy: true });
    return (run) => resource.runInAsyncScope(run);
  },
  afterMicrotasks(run) {
    // A tick that is queued from a microtask runs when the microtask queue is empty.
    settled.then(() => process.nextTick(run));
  },
};
