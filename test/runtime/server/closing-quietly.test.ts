import { expect, test } from "vitest";
import { recordingLogger } from "../../support/peers.js";
import { pipeServer, silentClient } from "../../support/pipe.js";

test("a closing server does not warn of a peer that was still in its handshake", async () => {
  const logger = recordingLogger();
  const server = pipeServer({}, { logger });
  const peer = await silentClient(server);
  await server.close({ graceMs: 100 });
  expect([peer.stream.destroyed || peer.stream.writableEnded, logger.of("warn")]).toEqual([true, []]);
});
