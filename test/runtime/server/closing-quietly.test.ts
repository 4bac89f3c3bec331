import { expect, test } from "vitest";
import { recordingLogger } from "../../support/peers.js";
import { pipeServer, silentClient } from "../../support/pipe.js";

test.each([100, Infinity])(
  "a server that closes with a grace of %d does not warn of a peer in its handshake",
  async (graceMs) => {
    const logger = recordingLogger();
    const server = pipeServer({}, { logger });
    const peer = await silentClient(server);
    await server.close({ graceMs });
    expect([peer.stream.destroyed || peer.stream.writableEnded, logger.of("warn")]).toEqual([true, []]);
  },
);
