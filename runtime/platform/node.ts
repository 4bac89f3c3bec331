import type { Platform } from "../contracts.js";
import { nextTurn } from "../transport/next-turn.js";
import { nodeGzip } from "./node-gzip.js";

// An `import` would have Node build a module around it first.
const { AsyncResource } = process.getBuiltinModule("node:async_hooks");
const settled = Promise.resolve();

const untracked = { requireManualDestroy: true };

/** `enterWith` writes to the current resource, so on a shared one it would reach every later call. */
function inOwnResource(run: () => void): void {
  new AsyncResource("petrel-rpc", untracked).runInAsyncScope(run);
}

export const nodePlatform: Platform = {
  gzip: nodeGzip,
  captureContext() {
    const resource = new AsyncResource("petrel-rpc", untracked);
    return (run) => resource.runInAsyncScope(inOwnResource, undefined, run);
  },
  // This queues a tick from a microtask, which then runs when the microtask queue is empty. It also reaches the real
  // `process.nextTick`, where Jest shows this module a fake one.
  afterMicrotasks: process.getBuiltinModule("node:util").callbackify(() => settled),
  nextTurn,
};
