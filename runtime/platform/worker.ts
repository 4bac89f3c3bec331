import type { Gzip, Platform } from "../contracts.js";
import { ignore } from "../support/deferred.js";

const webGzip: Gzip = {
  // These platforms compress a response themselves, and would do it again to one that said it was gzip.
  compress: async () => undefined,
  async decompress(bytes, take) {
    const packed = new Response(bytes).body as ReadableStream<Uint8Array>;
    const reader = packed.pipeThrough<Uint8Array>(new DecompressionStream("gzip")).getReader();
    try {
      for (;;) {
        const step = await reader.read().catch(ignore);
        if (!step || step.done) return step !== undefined;
        take(step.value);
      }
    } finally {
      reader.cancel().catch(ignore);
    }
  },
};

function nextTurn(run: () => void): void {
  setTimeout(run, 0);
}

/** For platforms that have little more than `fetch`. Where there is an async context, it follows promises by itself. */
export const workerPlatform: Platform = {
  gzip: webGzip,
  captureContext: () => (run) => run(),
  afterMicrotasks: nextTurn,
  nextTurn,
};
