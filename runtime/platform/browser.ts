import type { Platform } from "../contracts.js";

/** A timer would do, but a tab in the background gets only one a second. */
function nextTurn(run: () => void): void {
  const { port1, port2 } = new MessageChannel();
  (port1 as unknown as { onmessage(): void }).onmessage = (): void => {
    port1.close();
    run();
  };
  port2.postMessage(0);
}

export const browserPlatform: Platform = {
  gzip: undefined,
  captureContext: () => (run) => run(),
  afterMicrotasks: nextTurn,
  nextTurn,
};
