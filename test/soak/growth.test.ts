// test/interop/limits.test.ts counts work. Only a clock sees what the engine does inside one step, such as a `shift`.
import { expect, test } from "vitest";
import { generate } from "../support/generate.js";
import { collect, testConnect, testServer } from "../support/peers.js";

const { Sizes, SizesClient } = await generate(`
message Leaf {}
service Sizes {
  rpc payload(bytes): int
  rpc list(Leaf[]): int
  rpc items(stream bytes): int
}`);

/** The least processor time of three runs, each from a collected heap. */
async function cost(run: () => Promise<unknown>): Promise<number> {
  let least = Infinity;
  for (let count = 0; count < 3; count++) {
    globalThis.gc();
    const since = process.cpuUsage();
    await run();
    const { user, system } = process.cpuUsage(since);
    least = Math.min(least, user + system);
  }
  return least;
}

const calls = {
  "a payload": (client, scale) => client.payload(new Uint8Array(scale * 2 ** 18)),
  "a list": (client, scale) => client.list(new Array(scale * 60_000).fill({})),
  "a stream": (client, scale) => client.items(new Array(scale * 5000).fill(new Uint8Array(1))),
  "a queue of calls": (client, scale) =>
    Promise.all(Array.from({ length: scale * 2000 }, () => client.payload(new Uint8Array(0)))),
};

test.each(["binary", "json"].flatMap((codec) => Object.keys(calls).map((what) => [what, codec])))(
  "time grows in step with the size of %s, in %s",
  async (what, codec) => {
    const server = testServer();
    const size = ({ length }) => length;
    server.add(Sizes, { payload: size, list: size, items: (items) => collect(items).then(size) });
    const client = new SizesClient(await testConnect(await server.listen("tcp://127.0.0.1:0"), { codec }));
    const ratio = (await cost(() => calls[what](client, 16))) / (await cost(() => calls[what](client, 1)));
    console.log(`${what}, in ${codec}: 16 times the size takes ${ratio.toFixed(1)} times as long`);
    // Quadratic work would take 256 times as long.
    expect(ratio).toBeLessThan(80);
  },
);
