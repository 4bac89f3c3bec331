import { deflateRawSync } from "node:zlib";
import { attempt, connect, RpcError, Server, Status } from "petrel-rpc";
import { expect, test } from "vitest";
import { type Chance, forSeeds } from "../support/chance.js";
import { loadOf } from "../support/internals.js";
import { collect, recordingLogger } from "../support/peers.js";
import { bytes, never, Pipe, PipeClient, pipeHandlers } from "../support/pipe.js";
import { Flag, frame, hello, Kind, plainMac, RawPeer, turn, u16, u32 } from "../support/raw-peer.js";
import { type Side, transcript } from "../support/transcripts.js";

const numbers = [0, 1, 2, 64, 255, 65_536, 65_537, 2 ** 22, 2 ** 31, 2 ** 32 - 1].map(u32);
const words = [
  ...numbers,
  "PROTOCHECK",
  "PERRPERR402",
  "GET / HTTP/1.1\r\n",
  "\x16\x03\x01",
  "null",
  "[",
  "-1e999",
  '"',
];
const HELLO_VALUES = [0, -1, 1, 0.5, 1e300, "1", null, true, [], [null], ["json"], ["deflate"], {}, undefined];
const HELLO_MEMBERS = "version nonce signed codecs compression maxPayload maxCalls maxHeldBytes streamWindow".split(
  " ",
);

/** What a peer says: settings for the product, and a script for the raw end. */
type Attack = (chance: Chance, side: Side) => { options: object; run(peer: RawPeer): unknown };

function writeInPieces(chance: Chance, peer: RawPeer, all: Buffer): void {
  for (let at = 0, size = 0; at < all.length; at += size) {
    size = chance.pick([1, 5, 50, 100_000]);
    peer.write(all.subarray(at, at + size));
  }
}

function plain(
  wire: string,
  pack: (status: number, sequence: number, name: string, payload: string) => Buffer,
): Attack {
  return (chance, side) => {
    const hmacKey = chance.pick([undefined, "k"]);
    const messages = [
      ...(wire === "petrel" ? [["PROTOCHECK", "\0"]] : []),
      ["echo", "one"],
      ["ask", ""],
      ["pull", "3"],
    ];
    const frames = messages.map(([name, payload], index) =>
      Buffer.concat([
        pack(side === "client" ? 0 : 200, index + 1, name, payload),
        hmacKey ? plainMac(hmacKey, payload) : Buffer.of(),
      ]),
    );
    const spoilt = chance.below(frames.length);
    async function run(peer: RawPeer) {
      for (const [index, one] of frames.entries()) {
        writeInPieces(chance, peer, index === spoilt ? chance.mutate(one, words) : one);
        await turn();
      }
    }
    return { options: { hmacKey, wire }, run };
  };
}

const hellos: Attack = (chance, side) => {
  const odd = hello({ [chance.pick(HELLO_MEMBERS)]: chance.pick(HELLO_VALUES) });
  const first = frame(
    side === "client" ? 0 : 200,
    1,
    "PROTOCHECK",
    chance.oneIn(2) ? odd : chance.mutate(hello(), words),
  );
  const rest = [frame(Kind.READY, 0), frame(Kind.CALL, side === "client" ? 1 : 2, "echo", "request")];
  return { options: {}, run: (peer) => writeInPieces(chance, peer, Buffer.concat([first, ...rest])) };
};

/** A frame that is likely to be well formed, and so reaches the state of the calls. */
function randomFrame(chance: Chance, nextCall: () => number): Buffer {
  const { CALL, ITEM, PART, CREDIT, REPLY, END, CANCEL } = Kind;
  const kind = chance.oneIn(8)
    ? chance.below(17)
    : chance.pick([CALL, CALL, ITEM, ITEM, PART, CREDIT, REPLY, END, CANCEL]);
  const flag = [CALL, ITEM, REPLY].includes(kind) ? chance.pick([0, 0, 0, Flag.SPLIT, Flag.COMPRESSED]) : 0;
  const isNumber = flag === Flag.SPLIT || kind === CREDIT;
  const content = isNumber ? u32(chance.pick([0, 1, 4, 65, 5000])) : chance.bytes(chance.pick([0, 1, 4, 300]));
  const payload = flag === Flag.COMPRESSED ? deflateRawSync(content) : content;
  const shape = chance.below(5);
  if (kind === CALL)
    return frame(kind | flag | (shape << 12), nextCall(), ["echo", "pull", "push", "both", "tell"][shape], payload);
  return frame(kind | flag, 1 + chance.below(9), chance.pick(["", "", u16(chance.pick([4001, 65429, 400]))]), payload);
}

const pinned = transcript("calls").filter(({ bytes }, index) => index > 1 && bytes.length < 1000);

const extended: Attack = (chance, side) => {
  const hmacKey = chance.oneIn(4) ? "k" : undefined;
  let number = side === "client" ? -1 : 0;
  const recorded = pinned.filter(({ sender }) => sender === side).map(({ bytes }) => bytes);
  const frames = chance.oneIn(3)
    ? [chance.mutate(Buffer.concat(recorded), words)]
    : Array.from({ length: 20 }, () => randomFrame(chance, () => (number += 2)));
  async function run(peer: RawPeer) {
    await peer[side === "client" ? "openAsClient" : "openAsServer"]({ compression: ["deflate"] }, hmacKey);
    await turn();
    for (const one of frames) {
      const packed = peer.pack(one);
      writeInPieces(chance, peer, hmacKey && chance.oneIn(20) ? chance.mutate(packed, words) : packed);
      if (chance.oneIn(5)) await turn();
    }
  }
  return { options: { hmacKey, compression: "deflate", streamWindow: 500, maxCalls: 6 }, run };
};

const attacks: Record<string, Attack> = {
  "plain v0.40 frames": plain("petrel", frame),
  "plain v0.36 frames": plain("petrel-0.36", (_status, sequence, name, payload) =>
    Buffer.concat([u32(sequence), Buffer.of(0, name.length), u32(payload.length), Buffer.from(name + payload)]),
  ),
  hellos,
  "extended frames": extended,
};

async function hangUp(peer: RawPeer): Promise<void> {
  await turn();
  if (!peer.ended) peer.stream.push(null);
}

/** An exception inside a reader is logged as an error, and becomes `Internal`. */
function expectOwnErrorsOnly(logger: ReturnType<typeof recordingLogger>): void {
  const errors = logger.lines.map(({ fields }) => fields.err).filter((error) => error !== undefined);
  expect(errors.filter((error) => !(error instanceof RpcError))).toEqual([]);
  expect(logger.of("error").filter(({ fields }) => fields.err.status !== Status.TooLarge)).toEqual([]);
}

test.each(Object.entries(attacks))("a server meets random %s with answers or errors, and keeps nothing", (_, attack) =>
  forSeeds(150, async (chance) => {
    const { options, run } = attack(chance, "client");
    const { wire, ...rest } = options;
    const [logger, peer] = [recordingLogger(), new RawPeer()];
    const server = new Server({ ...rest, logger });
    server.add(Pipe, pipeHandlers());
    await server.accept(peer.stream, { wire });
    await run(peer);
    await hangUp(peer);
    while (await peer.read());
    await server.close();
    await turn();
    expectOwnErrorsOnly(logger);
    expect(loadOf(server)).toMatchObject({ calls: 0, bytes: 0 });
  }),
);

test.each(Object.entries(attacks))(
  "a client meets random %s with values or errors, and every call settles",
  (_, attack) =>
    forSeeds(150, async (chance) => {
      const { options, run } = attack(chance, "server");
      const [logger, peer] = [recordingLogger(), new RawPeer()];
      const calls = async () => {
        const connection = await connect(peer.stream, { ...options, logger, retry: false });
        connection.add(Pipe, pipeHandlers());
        const [pipe, one] = [new PipeClient(connection), bytes("1")];
        const open = { [Symbol.asyncIterator]: () => ({ next: never }) };
        const made = [
          pipe.echo(one),
          pipe.ask(one),
          collect(pipe.both(open)),
          collect(pipe.pull(one)),
          pipe.push([one]),
        ];
        await Promise.all(made.map(attempt));
        await connection.closed;
      };
      // `attempt` throws anything that is not an `RpcError`.
      const outcome = attempt(calls());
      while (peer.stream.listenerCount("data") === 0) await turn();
      await run(peer);
      await hangUp(peer);
      await outcome;
      expectOwnErrorsOnly(logger);
    }),
);
