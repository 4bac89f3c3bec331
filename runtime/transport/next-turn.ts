import type { MessageChannel } from "node:worker_threads";

let due: (() => void)[] = [];
let channel: MessageChannel | undefined;

/** `setImmediate` for work that involves no time, and so must go on under a test's fake timers, which replace that. */
export function nextTurn(run: () => void): void {
  due.push(run);
  if (channel !== undefined) return;
  channel = new (process.getBuiltinModule("node:worker_threads").MessageChannel)();
  for (const port of [channel.port1, channel.port2]) {
    port.on("message", () => {
      const batch = due;
      due = [];
      if (batch.length === 0) {
        channel = undefined;
        port.close();
        return;
      }
      // To the other port, since one that is sent more as it reads goes on reading, with no turn for anything else.
      port.postMessage(0);
      for (const next of batch) next();
    });
  }
  channel.port1.postMessage(0);
}
