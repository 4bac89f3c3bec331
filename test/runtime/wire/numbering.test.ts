import { expect, test } from "vitest";
import { rawServer, result } from "../../support/jsonrpc.js";
import { pipeServer, silentClient } from "../../support/pipe.js";
import { frame } from "../../support/raw-peer.js";

test("a plain client's sequence numbers may wrap at 2^32", async () => {
  const peer = await silentClient(pipeServer());
  peer.write(frame(0, 1, "PROTOCHECK", "\0"));
  await peer.read();
  for (const sequence of [2 ** 31, 2 ** 32 - 1, 0, 1]) {
    peer.write(frame(0, sequence, "echo", "request"));
    expect(await peer.read()).toMatchObject({ status: 200, sequence, payload: Buffer.from("request") });
  }
});

test("a JSON-RPC response whose id only looks like a call's does not answer it", async () => {
  const { calc, peer } = await rawServer();
  const sum = calc.sum([]);
  const { id } = await peer.next();
  for (const other of [String(id), [id], true, 0, "", null]) peer.send(JSON.stringify(result(other, -1)));
  peer.send(JSON.stringify(result(id, 7)));
  expect(await sum).toBe(7);
});
