import { Duplex } from "node:stream";
import { expect, test } from "vitest";
import { countCopies } from "../../support/copies.js";
import { testConnect } from "../../support/peers.js";
import { PipeClient, pipeServer } from "../../support/pipe.js";

const PIECE = 100;

/** Two joined streams that deliver each piece as a read of its own. */
function tricklingPair(): Duplex[] {
  const ends = [1, 0].map(
    (other) =>
      new Duplex({
        read() {},
        async write(chunk, _encoding, done) {
          for (let at = 0; at < chunk.length; at += PIECE) ends[other].push(await chunk.subarray(at, at + PIECE));
          done();
        },
        destroy(error, done) {
          ends[other].destroy();
          done(error);
        },
      }),
  );
  return ends;
}

test.each([["petrel"], ["petrel", "key"], ["petrel-0.36"], ["jsonrpc"], ["jsonrpc-lsp"]])(
  "on %s, input that arrives in small pieces is not copied again for each piece",
  async (wire, hmacKey = undefined) => {
    const [ours, theirs] = tricklingPair();
    await pipeServer({}, { hmacKey }).accept(theirs, { wire });
    const pipe = new PipeClient(await testConnect(ours, { wire, hmacKey }));
    const request = Buffer.alloc(2000 * PIECE, "request");
    const copied = await countCopies(async () => expect(request.equals(await pipe.echo(request))).toBe(true));
    // There and back. Copying all that has come for each piece would make it hundreds of times the size.
    expect(copied / request.length).toBeGreaterThanOrEqual(2);
    expect(copied / request.length).toBeLessThan(20);
  },
);
