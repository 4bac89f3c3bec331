// A large payload's memory is used again for the next. No value may ever show that.
import { Duplex, PassThrough } from "node:stream";
import { RpcError, Status } from "petrel-rpc";
import { expect, test } from "vitest";
import { forSeeds } from "../../../support/chance.js";
import { testConnect } from "../../../support/peers.js";
import { PipeClient, pipeServer } from "../../../support/pipe.js";

const filled = (byte: number, size: number) => new Uint8Array(size).fill(byte);
const isFilled = (bytes: Uint8Array, byte: number, size: number) => Buffer.compare(bytes, filled(byte, size)) === 0;

test.each(["tcp://127.0.0.1:0", "ws://127.0.0.1:0", "memory"])(
  "over %s large values stay whole, through retries and cancels",
  async (at) => {
    const kept = [];
    const server = pipeServer({
      echo(bytes) {
        const isRepeat = kept.some(([byte]) => byte === bytes[0]);
        kept.push([bytes[0], bytes.length, bytes]);
        if (bytes[0] % 3 === 0 && !isRepeat) throw new RpcError(Status.Busy, "later", { retryAfterMs: 1 });
        return bytes;
      },
    });
    const retry = { baseDelayMs: 1, maxDelayMs: 2 };
    const pipe = new PipeClient(await testConnect(at === "memory" ? server : await server.listen(at), { retry }));
    await forSeeds(2, async (chance) => {
      let next = 1;
      const worker = async () => {
        while (next < 40) {
          const [byte, size] = [next++, 70_000 + chance.below(chance.pick([100, 900_000]))];
          const [request, controller] = [filled(byte, size), new AbortController()];
          const reply = pipe.echo(request, { signal: controller.signal });
          request.fill(0);
          if (chance.oneIn(8)) setImmediate(() => controller.abort());
          await reply.then(
            (bytes) => kept.push([byte, size, bytes]),
            ({ name }) => expect(name).toBe("Cancelled"),
          );
        }
      };
      await Promise.all([worker(), worker(), worker()]);
      expect(kept.length).toBeGreaterThan(60);
      expect(kept.splice(0).filter(([byte, size, bytes]) => !isFilled(bytes, byte, size)).length).toBe(0);
    });
  },
);

test("what lies beyond a payload in its buffer is not another call's", async () => {
  const server = pipeServer({ ask: ({ buffer }) => Uint8Array.of(Number(new Uint8Array(buffer).includes(7))) });
  const overTcp = new PipeClient(await testConnect(await server.listen("tcp://127.0.0.1:0")));
  // Over these streams, this wire hands on the very bytes that were encoded.
  const [up, down] = [new PassThrough({ objectMode: true }), new PassThrough({ objectMode: true })];
  await server.accept(Duplex.from({ readable: up, writable: down }), { wire: "gotalk" });
  const inMemory = new PipeClient(await testConnect(Duplex.from({ readable: down, writable: up }), { wire: "gotalk" }));
  await overTcp.echo(filled(7, 100_000));
  expect(await inMemory.ask(filled(1, 60_000))).toEqual(Uint8Array.of(0));
});
