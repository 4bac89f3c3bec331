import { Duplex } from "node:stream";
import { attempt, connect } from "petrel-rpc";
import { expect, test } from "vitest";
import { recordingLogger } from "../../../support/peers.js";
import { bytes, PipeClient, pipeServer, silentClient, text } from "../../../support/pipe.js";
import { frame, hello, Kind, parseFrame, plainMac, turn } from "../../../support/raw-peer.js";

const hmacKey = "secret";
type Side = "client" | "server";
/** Gives what to pass on in place of a side's `index`th write, which is its hello or a record. */
type Tamper = (write: Buffer, index: number, sendBack: (bytes: Buffer) => void) => Buffer[];

const HANDLED = ["connect", "echo one 1", "item two", "item three", "end", "echo four undefined"];
const ANSWERS = ["one", "done", "four"];

function watchedServer() {
  const handled: string[] = [];
  const echo = (request, { metadata }) => {
    handled.push(`echo ${text(request)} ${metadata.m}`);
    return request;
  };
  const push = async (requests) => {
    for await (const item of requests) handled.push(`item ${text(item)}`);
    handled.push("end");
    return bytes("done");
  };
  return { handled, server: pipeServer({ echo, push }, { hmacKey, onConnect: () => handled.push("connect") }) };
}

/** Makes three calls through a relay, which cuts the link when it has gone quiet. */
async function relay({ server, handled }: ReturnType<typeof watchedServer>, tampered: Side, tamper: Tamper) {
  const writes = { client: [] as Buffer[], server: [] as Buffer[] };
  let quietTurns = 0;
  const end = (side: Side, other: Side) =>
    new Duplex({
      read() {},
      write(chunk, _encoding, done) {
        quietTurns = 0;
        const index = writes[side].push(chunk) - 1;
        const passed = side === tampered ? tamper(chunk, index, (back) => ends[side].push(back)) : [chunk];
        for (const piece of passed) ends[other].push(piece);
        done();
      },
    });
  const ends = { client: end("client", "server"), server: end("server", "client") };
  async function* items() {
    yield bytes("two");
    await turn();
    yield bytes("three");
  }
  handled.length = 0;
  const answers: string[] = [];
  const calls = async () => {
    const pipe = new PipeClient(await connect(ends.client, { hmacKey, logger: recordingLogger() }));
    answers.push(text(await pipe.echo(bytes("one"), { metadata: { m: "1" } })));
    answers.push(text(await pipe.push(items())));
    answers.push(text(await pipe.echo(bytes("four"))));
  };
  await server.accept(ends.server);
  const outcome = attempt(calls());
  while (quietTurns++ < 6 || writes.client.length === 0) await turn();
  for (const one of Object.values(ends)) one.destroy();
  const result = await outcome;
  // Whatever was done on the way, each end saw the true conversation, or the start of it.
  expect(handled).toEqual(HANDLED.slice(0, handled.length));
  expect(answers).toEqual(ANSWERS.slice(0, answers.length));
  return { writes, failure: result.ok ? undefined : result.error.name };
}

const untouched: Tamper = (write) => [write];

function at(place: number, tamper: Tamper): Tamper {
  return (write, index, sendBack) => (index === place ? tamper : untouched)(write, index, sendBack);
}

const sides = ["client", "server"] as const;

test.each(sides)("a flipped bit in any byte from the %s is never acted on", async (side) => {
  const watched = watchedServer();
  const { writes, failure } = await relay(watched, side, untouched);
  expect([failure, watched.handled]).toEqual([undefined, HANDLED]);
  const bits = Math.min(8, Number(process.env.FUZZ_SCALE ?? 1));
  for (const [index, { length }] of writes[side].entries()) {
    for (let flip = 0; flip < length * bits; flip++) {
      const offset = flip % length;
      const mask = 1 << ((offset + Math.floor(flip / length)) % 8);
      const flipped = at(index, (write) => [Buffer.from(write).fill(write[offset] ^ mask, offset, offset + 1)]);
      const result = await relay(watched, side, flipped);
      // A hello's frame has bytes that mean nothing, such as the filler. A record has none.
      if (index > 0) expect(result.failure, `write ${index}, byte ${offset}`).toBeDefined();
    }
  }
});

test.each(sides)("a replayed, dropped, reordered or reflected write from the %s is never acted on", async (side) => {
  const watched = watchedServer();
  const { writes } = await relay(watched, side, untouched);
  for (let index = 0; index < writes[side].length - 1; index++) {
    const held: Buffer[] = [];
    const tampers: Record<string, Tamper> = {
      replayed: at(index, (write) => [write, write]),
      dropped: at(index, () => []),
      reordered(write, place) {
        held.unshift(write);
        return place === index ? [] : held.splice(0);
      },
      reflected: at(index, (write, _index, sendBack) => {
        sendBack(write);
        return [write];
      }),
      "from another connection": at(index, () => [writes[side][index]]),
    };
    for (const [name, tamper] of Object.entries(tampers)) {
      expect((await relay(watched, side, tamper)).failure, `write ${index} ${name}`).toBeDefined();
    }
  }
});

test("a whole connection that is replayed runs nothing, and earns no signature", async () => {
  const watched = watchedServer();
  const { writes } = await relay(watched, "client", untouched);
  watched.handled.length = 0;
  const peer = await silentClient(watched.server);
  peer.write(Buffer.concat(writes.client));
  expect(text((await peer.read(44))?.bytes.subarray(-44))).toBe(`${"A".repeat(43)}=`);
  const refusal = await peer.read(32);
  expect([parseFrame(refusal?.payload)?.kind, refusal?.bytes.subarray(-32)]).toEqual([Kind.ABORT, Buffer.alloc(32)]);
  expect([await peer.read(), watched.handled]).toEqual([undefined, []]);
});

test("a recorded hello is of no use as a plain request", async () => {
  const { server, handled } = watchedServer();
  const peer = await silentClient(server);
  const recorded = hello({ signed: true });
  peer.write(Buffer.concat([frame(0, 1, "echo", recorded), plainMac(hmacKey, recorded)]));
  expect([(await peer.read(44))?.status, handled]).toEqual([502, []]);
});
