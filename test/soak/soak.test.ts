import { getEventListeners, once } from "node:events";
import { readdirSync } from "node:fs";
import { connect as connectSocket, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { attempt, type Call, connect, type Server } from "petrel-rpc";
import { expect, onTestFinished, test } from "vitest";
import { Chance, SEED } from "../support/chance.js";
import { loadOf } from "../support/internals.js";
import { request as rpcRequest } from "../support/jsonrpc.js";
import { aborted, collect } from "../support/peers.js";
import { bytes, Pipe, PipeClient, pipeHandlers, pipeServer, text } from "../support/pipe.js";
import { Flag, frame, header, hello, Kind, Shape, u32 } from "../support/raw-peer.js";

const MiB = 2 ** 20;
const ROUNDS = 10;
const CALLS_PER_ROUND = 100_000;
const CALLS_PER_CONNECTION = 1000;

async function memory() {
  for (const _ of [1, 2, 3]) {
    globalThis.gc();
    await sleep(30);
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return { heap: heapUsed / MiB, buffers: arrayBuffers / MiB };
}

function handles(server: Server, signal: AbortSignal) {
  return {
    files: readdirSync("/dev/fd").length,
    sockets: process.getActiveResourcesInfo().filter((name) => name.startsWith("TCP")).length,
    links: server.connections.size,
    listeners: process.eventNames().flatMap((name) => process.listeners(name)).length,
    signalListeners: getEventListeners(signal, "abort").length,
  };
}

const large = Buffer.alloc(200_000, "large");

/** Makes one call of a random kind, and gives whether it ended as it should. */
async function mixedCall(chance: Chance, pipe, signal: AbortSignal): Promise<boolean> {
  const word = String(chance.below(1e9));
  const request = bytes(word);
  const roll = chance.below(1000);
  if (roll < 1) return large.equals(await pipe.echo(large));
  if (roll < 10) {
    const controller = new AbortController();
    const result = attempt(pipe.ask(request, { signal: controller.signal, metadata: { hang: "" } }));
    setImmediate(() => controller.abort());
    return (await result).error?.name === "Cancelled";
  }
  if (roll < 15)
    return (await attempt(pipe.ask(request, { timeoutMs: 1, metadata: { hang: "" } }))).error?.status === 65408;
  if (roll < 40) return text(await pipe.push([request, request])) === word + word;
  if (roll < 70) return (await collect(pipe.both([request, request], { signal }))).map(text).join("") === word + word;
  if (roll < 90) for await (const item of pipe.pull(request)) return text(item) === word;
  if (roll < 140) return (await pipe.tell(request)) === undefined;
  if (roll < 190) return text(await pipe.ask(request)) === word;
  return text(await pipe.echo(request, roll < 400 ? { signal, timeoutMs: 600_000 } : undefined)) === word;
}

test("a million mixed calls, over connections that come and go, leave heap, handles and listeners flat", async () => {
  const errors: unknown[] = [];
  const logger = { warn() {}, error: (fields: object) => errors.push(fields) };
  const ask = (request, call: Call) =>
    "hang" in call.metadata ? aborted(call.signal) : new PipeClient(call.connection).echo(request);
  const server = pipeServer({ ask }, { logger, compression: "deflate" });
  const address = await server.listen("tcp://127.0.0.1:0");
  const { signal } = new AbortController();
  const chance = new Chance(SEED);
  const open = async () => {
    const connection = await connect(address, { logger, compression: chance.pick([undefined, "deflate"]) });
    connection.add(Pipe, pipeHandlers());
    return connection;
  };
  // What a connection keeps for each call shows only on one that lasts.
  const lasting = await open();
  onTestFinished(() => lasting.close());
  let [left, wrong] = [0, 0];

  async function caller(isLasting: boolean) {
    while (left > 0) {
      left -= CALLS_PER_CONNECTION;
      const connection = isLasting ? lasting : await open();
      const pipe = new PipeClient(connection);
      const lane = async () => {
        for (let count = 0; count < CALLS_PER_CONNECTION / 50; count++)
          if (!(await mixedCall(chance, pipe, signal))) wrong++;
      };
      await Promise.all(Array.from({ length: 50 }, lane));
      if (isLasting) continue;
      const isCut = chance.oneIn(3);
      const abandoned = isCut && attempt(pipe.ask(large, { metadata: { hang: "" } }));
      await Promise.all([abandoned, connection.close(isCut ? { graceMs: 0 } : {})]);
    }
  }

  const rounds = [];
  for (let round = 1; round <= ROUNDS; round++) {
    left = CALLS_PER_ROUND;
    await Promise.all([true, true, false, false].map(caller));
    await expect.poll(() => server.connections.size, { timeout: 30_000 }).toBe(1);
    rounds.push({ ...(await memory()), ...handles(server, signal) });
  }
  console.table(rounds);
  expect([wrong, errors]).toEqual([0, []]);
  // The first rounds compile the code. After them, even 3 bytes kept for each call would show.
  const [{ heap, buffers, ...counts }, last] = [rounds[2], rounds[ROUNDS - 1]];
  expect(last).toMatchObject(counts);
  expect(last.heap - heap).toBeLessThan(2);
  expect(last.buffers - buffers).toBeLessThan(2);
});

const opening = Buffer.concat([frame(0, 1, "PROTOCHECK", hello({ streamWindow: 2 ** 32 - 1 })), frame(Kind.READY, 0)]);
const filler = Buffer.alloc(65_536);

function* repeated(count: number, make: (number: number) => Buffer[]) {
  yield opening;
  for (let index = 0; index < count; index++) yield* make(1 + 2 * index);
}

const rpcLine = (id: number, method: string, param: string) => Buffer.from(`${rpcRequest(id, method, [param])}\n`);
const fillerText = filler.toString("base64");

/** What each kind of bad peer writes. None of them reads. */
const nuisances: Record<string, () => Iterable<Buffer>> = {
  "stalls in a plain frame": () => [header(0, 1, 0, 4 * MiB), ...Array(48).fill(filler)],
  "stalls in an extended frame": () => [opening, header(Kind.CALL, 1, 0, 65_536), filler.subarray(1)],
  "declares a huge length": () => [header(0, 1, 0, 2 ** 32 - 1)],
  "declares many large lengths": () =>
    repeated(2000, (number) => [frame(Kind.CALL | Flag.SPLIT, number, "echo", u32(4 * MiB))]),
  "never finishes its requests": () =>
    repeated(16, (number) => [
      frame(Kind.CALL | Flag.SPLIT, number, "echo", u32(4 * MiB)),
      ...Array(8).fill(frame(Kind.PART, number, "", filler)),
    ]),
  "never reads its replies": () => repeated(1500, (number) => [frame(Kind.CALL, number, "echo", filler)]),
  "never reads its plain replies": () => Array(1500).fill(frame(0, 1, "echo", filler)),
  "never reads its streams": () => repeated(100, (number) => [frame(Kind.CALL | Shape.serverStream, number, "pull")]),
  "never reads its pongs": () => repeated(100, () => [Buffer.alloc(11 * 5000, frame(Kind.PING, 1))]),
};

const jsonRpcNuisances: Record<string, () => Iterable<Buffer>> = {
  "stalls in a line": () => [
    Buffer.from('{"jsonrpc":"2.0","id":1,"method":"echo","params":["'),
    ...Array(36).fill(Buffer.from(fillerText)),
  ],
  "never ends its line": () => [Buffer.from('{"params":["'), ...Array(1500).fill(Buffer.from(fillerText))],
  "never reads its responses": () => Array(1500).fill(rpcLine(1, "echo", fillerText)),
  "never reads its errors": () => Array(100).fill(Buffer.from("{}\n".repeat(5000))),
};

const postHead = (length: number) =>
  Buffer.from(
    `POST / HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: ${length}\r\n\r\n`,
  );
const post = (body: Buffer) => Buffer.concat([postHead(body.length), body]);

const httpNuisances: Record<string, () => Iterable<Buffer>> = {
  "stalls in a body": () => [postHead(4 * MiB), ...Array(48).fill(filler)],
  "declares a huge body": () => [postHead(2 ** 40), ...Array(1500).fill(filler)],
  "pipelines requests and never reads": () => Array(1500).fill(post(rpcLine(1, "echo", fillerText))),
};

const cases = [
  { nuisances, at: "tcp://127.0.0.1:0", wire: "petrel" },
  { nuisances: jsonRpcNuisances, at: "tcp://127.0.0.1:0", wire: "jsonrpc" },
  { nuisances: httpNuisances, at: "http://127.0.0.1:0", wire: "jsonrpc" },
].flatMap(({ nuisances, ...where }) => Object.entries(nuisances).map(([what, writes]) => [what, writes, where]));

async function pester(socket: Socket, writes: Iterable<Buffer>): Promise<void> {
  socket.on("error", () => {});
  for (const chunk of writes) {
    if (socket.write(chunk)) continue;
    const hasRoom = await once(socket, "drain", { signal: AbortSignal.timeout(2000) }).catch(() => false);
    if (!hasRoom) return;
  }
}

test.each(cases)(
  "a good client is served, in bounded memory, while each of 8 peers %s",
  async (what, writes, { at, wire }) => {
    const maxTotalBytes = 64 * MiB;
    function* pull() {
      for (;;) yield filler;
    }
    const server = pipeServer({ pull }, { maxTotalBytes, logger: { warn() {}, error() {} } });
    const address = await server.listen(at, { wire });
    const connection = await connect(address, { wire, retry: false });
    onTestFinished(() => connection.close());
    const pipe = new PipeClient(connection);
    const before = await memory();
    const sockets = Array.from({ length: 8 }, () => connectSocket(Number(new URL(address).port), "127.0.0.1"));
    let isOver = false;
    const pestered = Promise.all(sockets.map((socket) => pester(socket, writes())))
      .then(() => sleep(200))
      .then(() => (isOver = true));
    while (!isOver) expect(text(await pipe.echo(bytes("served")))).toBe("served");
    await pestered;
    const during = await memory();
    for (const socket of sockets) socket.destroy();
    await expect.poll(() => loadOf(server).bytes, { timeout: 30_000 }).toBe(0);
    await expect.poll(() => server.connections.size, { timeout: 30_000 }).toBeLessThanOrEqual(1);
    const after = await memory();
    const [held, kept] = [during, after].map(({ heap, buffers }) => heap + buffers - before.heap - before.buffers);
    console.log(`${what}: ${held.toFixed(1)} MiB held, ${kept.toFixed(1)} MiB after`);
    // The limit counts bytes as they are on the wire, and a JSON-RPC request that waits is kept both as text and parsed.
    expect(held).toBeLessThan(((wire === "jsonrpc" ? 2 : 1.25) * maxTotalBytes) / MiB);
    expect(kept).toBeLessThan(4);
  },
);
