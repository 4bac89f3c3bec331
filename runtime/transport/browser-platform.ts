import type { Platform } from "../link/endpoint.js";

export const browserPlatform: Platform = {
  captureContext: () => (run) => run(),
  afterMicrotasks(run) {
    // A timer would do, but a tab in the background gets only one a second.
    const { port1, port2 } = new MessageChannel();
    (port1 as unknown as { onmessage(): void }).onmessage = (): void => {
      port1.close();
      run();
    };
    port2.postMessage(0);
  },
};
