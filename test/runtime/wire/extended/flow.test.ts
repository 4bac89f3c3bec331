import { createHash, randomBytes } from "node:crypto";
import { Duplex } from "node:stream";
import { attempt } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { collect, failureOf, testConnect } from "../../../support/peers.js";
import {
  bytes,
  never,
  Pipe,
  PipeClient,
  pipeHandlers,
  pipePair,
  pipeServer,
  rawClient,
  rawServer,
  settledCount,
  text,
} from "../../../support/pipe.js";
import { Flag, frame, Kind, Shape, turn, u16, u32 } from "../../../support/raw-peer.js";

const KiB = 1024;
const MiB = 1024 * KiB;

function endless(size: number) {
  const source = {
    made: 0,
    *items() {
      for (const item = new Uint8Array(size); ; source.made++) yield item;
    },
  };
  return source;
}

describe("a small call", () => {
  test("passes a large request, and a large reply", async () => {
    const order: string[] = [];
    const { pipe } = await pipePair({ ask: () => new Uint8Array(4 * MiB) });
    const note = (name: string, call: Promise<unknown>) => call.then(() => order.push(name));
    await Promise.all([note("request", pipe.echo(new Uint8Array(4 * MiB))), note("small", pipe.echo(bytes("a")))]);
    await Promise.all([note("reply", pipe.ask(bytes(""))), note("small", pipe.echo(bytes("a")))]);
    expect(order).toEqual(["small", "request", "small", "reply"]);
  });

  test("waits behind no more than the link has shown that it takes at once", async () => {
    // As with a socket's buffer, a write of up to this size is taken whole.
    const room = 200 * KiB;
    let largest = 0;
    const far = new Duplex({ read() {}, write: (chunk, _encoding, done) => void [near.push(chunk), done()] });
    const near = new Duplex({
      read() {},
      writev(writes, done) {
        const chunk = Buffer.concat(writes.map(({ chunk }) => chunk));
        largest = Math.max(largest, chunk.length);
        setImmediate(() => far.push(chunk));
        if (chunk.length <= room) done();
        else setImmediate(done);
      },
    });
    await pipeServer({ echo: () => bytes("") }).accept(far);
    const pipe = new PipeClient(await testConnect(near));
    for (let count = 0; count < 40; count++) await pipe.echo(new Uint8Array(70 * KiB));
    await pipe.echo(new Uint8Array(3 * MiB));
    expect(largest).toBeLessThan(2 * room);
  });

  test("passes streams that nobody reads, which stall their own producers at one window", async () => {
    const [down, up] = [endless(KiB - 64), endless(KiB - 64)];
    const { pipe } = await pipePair({ pull: down.items, push: never });
    const unread = pipe.pull(bytes(""))[Symbol.asyncIterator]();
    failureOf(pipe.push(up.items()));
    await settledCount(() => down.made + up.made);
    expect([down.made, up.made]).toEqual([256, 256]);
    expect(text(await pipe.echo(bytes("through")))).toBe("through");
    expect((await collect(pipe.both([bytes("a"), bytes("b")]))).map(text)).toEqual(["a", "b"]);
    for (let count = 0; count < 64; count++) await unread.next();
    expect(await settledCount(() => down.made)).toBe(256 + 64);
  });

  test("passes more unread uploads than maxHeldBytes has room for", async () => {
    const up = endless(KiB);
    const { pipe } = await pipePair({ push: never }, { maxHeldBytes: MiB });
    for (let count = 0; count < 20; count++) failureOf(pipe.push(up.items()));
    expect((await settledCount(() => up.made)) * KiB).toBeLessThan(MiB / 2);
    expect(text(await pipe.echo(bytes("through")))).toBe("through");
  });
});

test("empty items use up the window too", async () => {
  const down = endless(0);
  const { pipe } = await pipePair({ pull: down.items }, {}, { streamWindow: 640 });
  pipe.pull(bytes(""));
  expect(await settledCount(() => down.made)).toBe(10);
});

test("items larger than the window pass whole, and their sender may reuse its buffer", async () => {
  const limits = { streamWindow: 100, maxHeldBytes: 100, maxCalls: 1 };
  const { pipe } = await pipePair({}, limits, limits);
  const [sent, received] = [createHash("sha256"), createHash("sha256")];
  const buffer = Buffer.alloc(200 * KiB);
  function* items() {
    for (const size of [0, 1, 64 * KiB - 1, 64 * KiB, 64 * KiB + 1, 128 * KiB, 200 * KiB, 3]) {
      sent.update(buffer.subarray(0, randomBytes(size).copy(buffer)));
      yield buffer.subarray(0, size);
    }
  }
  for (const item of await collect(pipe.both(items()))) received.update(item);
  expect(received.digest("hex")).toBe(sent.digest("hex"));
});

test("a client queues what is past the server's limits", async () => {
  let [running, most] = [0, 0];
  const echo = async (request) => {
    most = Math.max(most, ++running);
    await turn();
    running--;
    return request;
  };
  for (const limits of [{ maxCalls: 3 }, { maxHeldBytes: 300 }]) {
    most = 0;
    const { pipe } = await pipePair({ echo }, limits, { retry: false });
    await Promise.all(Array.from({ length: 30 }, () => pipe.echo(new Uint8Array(100))));
    expect(most).toBe(3);
  }
});

test("queued calls are never sent once their signal has fired", async () => {
  const { peer, pipe } = await rawServer({}, { maxCalls: 2 });
  const controller = new AbortController();
  const calls = Array.from({ length: 50 }, () => failureOf(pipe.echo(bytes(""), { signal: controller.signal })));
  controller.abort();
  await Promise.all(calls);
  expect((await peer.sync()).map(({ kind }) => kind)).toEqual([Kind.CALL, Kind.CALL, Kind.CANCEL, Kind.CANCEL]);
});

test("a queued call is never sent once its deadline has passed", async () => {
  const { peer, pipe } = await rawServer({}, { maxCalls: 1 });
  const calls = Array.from({ length: 20 }, () => failureOf(pipe.echo(bytes(""), { timeoutMs: 20 })));
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 25);
  await Promise.all(calls);
  expect((await peer.sync()).filter(({ kind }) => kind === Kind.CALL)).toHaveLength(1);
});

test("a stream that waits for room gets it before the queue does", async () => {
  const { peer, pipe } = await rawServer({}, { maxHeldBytes: 1000 });
  const later = async function* () {
    await turn();
    yield bytes("item");
  };
  for (const call of [pipe.push(later()), ...[1, 2, 3].map(() => pipe.echo(new Uint8Array(1000)))]) attempt(call);
  await turn();
  await peer.sync();
  peer.send(frame(Kind.REPLY, 3));
  expect((await peer.sync()).map(({ kind }) => kind)).toContain(Kind.ITEM);
});

test("a call that arrives while a large message waits to be written still starts", async () => {
  const { peer, connection, pipe } = await rawServer({ maxHeldBytes: 1000 });
  connection.add(Pipe, pipeHandlers());
  await peer.sync();
  failureOf(pipe.echo(new Uint8Array(100 * KiB)));
  peer.send(frame(Kind.CALL, 2, "echo", "back"));
  expect((await peer.sync()).filter(({ kind }) => kind === Kind.REPLY)).toHaveLength(1);
});

test("a stream with a huge window and a quick reader lets the event loop turn", async () => {
  let made = 0;
  const pull = function* () {
    for (const item = new Uint8Array(64 * KiB); made < 400; made++) yield item;
  };
  const peer = await rawClient(pipeServer({ pull }), { streamWindow: 2 ** 32 - 1 });
  peer.stream._write = (_chunk, _encoding, done) => done();
  peer.send(frame(Kind.CALL | Shape.serverStream, 1, "pull"));
  await turn();
  expect(made).toBeLessThan(400);
  await expect.poll(() => made, { interval: 5, timeout: 30_000 }).toBe(400);
});

test("a length that is only declared takes no memory", async () => {
  const peer = await rawClient(pipeServer());
  const before = process.memoryUsage().arrayBuffers;
  for (let number = 1; number < 30; number += 2) {
    peer.send(frame(Kind.CALL | Flag.SPLIT, number, "echo", u32(4 * MiB)), frame(Kind.PART, number, "", "x"));
  }
  expect(await peer.sync()).toEqual([]);
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(MiB);
});

test("parts of any size make up a message", async () => {
  const peer = await rawClient(pipeServer());
  const message = randomBytes(60_000);
  peer.send(frame(Kind.CALL | Flag.SPLIT, 1, "echo", u32(message.length)));
  for (let at = 0, size = 0; at < message.length; at += size, size = size * 3 + 1) {
    const part = frame(Kind.PART, 1, "", message.subarray(at, at + size));
    peer.write(part.subarray(0, 12));
    if (part.length > 12) peer.write(part.subarray(12));
  }
  expect((await peer.until(Kind.REPLY)).payload.equals(message)).toBe(true);
});

test("a peer that sends calls and never reads stalls itself, and no other", async () => {
  let handled = 0;
  const ask = () => new Uint8Array(KiB).fill(++handled);
  const server = pipeServer({ ask }, { maxCalls: 8 });
  const peer = await rawClient(server);
  const read = peer.stall();
  for (let number = 1; number < 4000; number += 2) peer.send(frame(Kind.CALL, number, "ask"));
  expect(await settledCount(() => handled)).toBeLessThan(200);
  expect(text(await new PipeClient(await testConnect(server)).echo(bytes("served")))).toBe("served");
  read();
  expect(await peer.sync()).toHaveLength(2000);
});

test("a peer that ignores maxCalls or maxHeldBytes is told Busy, and when to try again", async () => {
  for (const [name, limit] of Object.entries({ maxCalls: 2, maxHeldBytes: 10 })) {
    const peer = await rawClient(pipeServer({ echo: never }, { [name]: limit, graceMs: 0 }));
    peer.send(...[1, 3, 5].map((number) => frame(Kind.CALL, number, "echo", "12345")));
    const [reply, ...rest] = await peer.sync();
    expect([reply.sequence, reply.name, rest]).toEqual([5, u16(65429), []]);
    expect(JSON.parse(text(reply.payload))).toEqual({ message: expect.stringContaining(name), retryAfterMs: 100 });
  }
});

test("a thousand large calls with long names, made in one tick, fit in sealed records", async () => {
  const { peer, connection } = await rawServer({ hmacKey: "k" }, { maxCalls: 5000, maxHeldBytes: 2 ** 30 });
  const payload = new Uint8Array(64 * KiB + 1);
  const recordSizes: number[] = [];
  peer.stream._write = (chunk: Buffer, _encoding, done) => {
    if (chunk.length === 11 && chunk[0] === Kind.SEALED) recordSizes.push(chunk.readUInt32LE(7));
    done();
  };
  for (let count = 0; count < 1024; count++) failureOf(connection.dispatch("n".repeat(255), payload));
  await turn();
  expect(Math.max(...recordSizes)).toBeGreaterThan(256 * KiB);
  expect(Math.max(...recordSizes)).toBeLessThanOrEqual(512 * KiB);
});
