import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { inflateRawSync } from "node:zlib";
import type { Call, Link } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { deferred } from "../../../../runtime/support/deferred.js";
import { setCallOrdinal } from "../../../support/internals.js";
import { aborted, collect, failureOf, testConnect } from "../../../support/peers.js";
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
  silentClient,
  text,
} from "../../../support/pipe.js";
import { Flag, frame, Kind, turn, u32 } from "../../../support/raw-peer.js";

const empty = bytes("");
const kinds = (frames) => frames.map(({ kind }) => kind);

describe("calls to clients", () => {
  test("a broadcast is a loop over the server's links, each with its own state", async () => {
    let count = 0;
    const server = pipeServer({}, { onConnect: (link) => Object.assign(link.state, { id: ++count }) });
    const join = async (name: string) => {
      const connection = await testConnect(server);
      connection.add(Pipe, pipeHandlers({ echo: (request) => bytes(name + text(request)) }));
      return connection;
    };
    const [first] = [await join("a"), await join("b")];
    const [link] = server.connections;
    const broadcast = () => [...server.connections].map((one) => new PipeClient(one).echo(bytes(`${one.state.id}`)));
    expect((await Promise.all(broadcast())).map(text)).toEqual(["a1", "b2"]);
    await first.close();
    expect([await link.closed, await first.closed]).toEqual([undefined, undefined]);
    expect((await Promise.all(broadcast())).map(text)).toEqual(["b2"]);
    expect((await failureOf(new PipeClient(link).echo(empty))).name).toBe("Unavailable");
  });

  test("replies pass a full queue of handlers, so handlers that call back do not deadlock", async () => {
    const echo = (request, call: Call) => new PipeClient(call.connection).echo(request);
    const { pipe, connection } = await pipePair({ echo }, { maxCalls: 2 }, { maxCalls: 1 });
    connection.add(Pipe, pipeHandlers());
    const requests = Array.from({ length: 50 }, (_, index) => String(index));
    expect((await Promise.all(requests.map((one) => pipe.echo(bytes(one))))).map(text)).toEqual(requests);
  });

  test("so do cancels and pings", async () => {
    const peer = await rawClient(pipeServer({ echo: (_, { signal }) => aborted(signal) }, { maxCalls: 1 }));
    peer.send(frame(Kind.CALL, 1, "echo"), frame(Kind.CANCEL, 1), frame(Kind.CALL, 3, "ask"), frame(Kind.PING, 7));
    expect(kinds([await peer.next(), await peer.next()])).toEqual([Kind.PONG, Kind.REPLY]);
  });

  test("a stream to a plain client is Unsupported", async () => {
    const server = pipeServer();
    const peer = await silentClient(server);
    peer.write(frame(0, 1, "PROTOCHECK", "\0"));
    await peer.read();
    const [link] = server.connections;
    expect((await failureOf(collect(new PipeClient(link).pull(empty)))).name).toBe("Unsupported");
  });
});

describe("closing", () => {
  test("a server delivers the replies in progress, large ones too, and runs no later call", async () => {
    const release = deferred<Uint8Array>();
    const server = pipeServer({ echo: () => release.promise });
    const peer = await rawClient(server);
    peer.send(frame(Kind.CALL, 1, "echo"));
    await peer.sync();
    const closed = server.close();
    expect((await peer.until(Kind.CLOSING)).sequence).toBe(1);
    peer.send(frame(Kind.CALL, 3, "ask"));
    release.resolve(new Uint8Array(100_000));
    await closed;
    expect(kinds(await peer.sync())).toEqual([Kind.REPLY, Kind.PART, Kind.PART]);
    expect(server.stats().ask.calls).toBe(0);
  });

  test("after the notice a client sends no call, and fails as Unavailable only those that will not run", async () => {
    const { peer, pipe } = await rawServer();
    const [running, refused] = [pipe.echo(empty), failureOf(pipe.echo(empty))];
    await peer.sync();
    peer.send(frame(Kind.CLOSING, 1));
    expect([(await refused).name, (await failureOf(pipe.echo(empty))).name]).toEqual(["Unavailable", "Unavailable"]);
    expect(await peer.sync()).toEqual([]);
    peer.send(frame(Kind.REPLY, 1, "", "done"));
    expect(text(await running)).toBe("done");
  });

  test("is not held up by peers that are idle, silent or gone", async () => {
    const server = pipeServer({}, { graceMs: Infinity });
    const peers = [await rawClient(server), await silentClient(server), await rawClient(server)];
    peers[2].stream.destroy();
    await server.close();
    expect(peers.map(({ ended }) => ended)).toEqual([true, true, true]);
  });

  test("ends within its grace though a handler hangs and a peer does not read", async () => {
    const started = deferred<Call>();
    const echo = (_request, call: Call) => {
      started.resolve(call);
      return never();
    };
    const { server, pipe } = await pipePair({ echo });
    const deaf = await rawClient(server);
    deaf.stall();
    deaf.send(frame(Kind.CALL, 1, "ask", new Uint8Array(60_000)));
    const failure = failureOf(pipe.echo(empty));
    const { signal } = await started.promise;
    await server.close({ graceMs: 10 });
    expect([signal.aborted, (await failure).name]).toEqual([true, "ReadFailed"]);
  });

  test("a client waits until its notifications have arrived, but not for their handlers", async () => {
    const { peer, pipe, connection } = await rawServer({ graceMs: Infinity });
    await pipe.tell(empty);
    const closed = connection.close();
    const ping = await peer.until(Kind.PING);
    await turn();
    expect(peer.ended).toBe(false);
    peer.send(frame(Kind.PONG, ping.sequence, "", u32(0)));
    await closed;
    expect(await connection.closed).toBeUndefined();
  });

  test("a lost connection fails open calls, and a cut stream throws after its items", async () => {
    const { peer, pipe } = await rawServer();
    const [failure, items] = [failureOf(pipe.echo(empty)), pipe.pull(empty)[Symbol.asyncIterator]()];
    peer.send(frame(Kind.ITEM, 3, "", "only"));
    peer.stream.push(null);
    expect((await failure).name).toBe("ReadFailed");
    expect(text((await items.next()).value)).toBe("only");
    expect((await failureOf(items.next())).name).toBe("ReadFailed");
  });
});

describe("heartbeats", () => {
  test("report the round trip and the peer's load", async () => {
    const links: Link[] = [];
    const { pipe } = await pipePair({ echo: never }, {}, { heartbeatMs: 5, onConnect: (link) => links.push(link) });
    for (const _ of [1, 2]) failureOf(pipe.echo(empty));
    await expect.poll(() => links[0].heartbeat?.peerLoad, { interval: 5, timeout: 30_000 }).toBe(2);
    expect(links[0].heartbeat?.roundTripMs).toBeGreaterThan(0);
  });

  test("find a dead server and a dead client", async () => {
    const quick = { heartbeatMs: 5, heartbeatTimeoutMs: 10 };
    const dead = { name: "ReadFailed", message: expect.stringContaining("heartbeatTimeoutMs") };
    expect(await failureOf((await rawServer(quick)).pipe.echo(empty))).toMatchObject(dead);
    const server = pipeServer({}, quick);
    await rawClient(server);
    expect(await [...server.connections][0].closed).toMatchObject(dead);
  });

  test("do not blame the peer when it was this process that stood still", async () => {
    const server = pipeServer({}, { heartbeatMs: 5, heartbeatTimeoutMs: 200 });
    const peer = await rawClient(server);
    const { sequence } = await peer.until(Kind.PING);
    // The answer is there for the next turn of I/O, which comes after the timers that are overdue.
    setImmediate(() => peer.send(frame(Kind.PONG, sequence, "", u32(0))));
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 220);
    await sleep(10);
    expect([peer.ended, server.connections.size]).toEqual([false, 1]);
  });
});

describe("compression", () => {
  const compression = "deflate";

  test("leaves small and random payloads alone", async () => {
    const { peer, pipe } = await rawServer({ compression }, { compression: [compression] });
    for (const payload of [Buffer.alloc(1023), randomBytes(5000), Buffer.alloc(1024)]) failureOf(pipe.echo(payload));
    const frames = await peer.sync();
    expect(frames.map(({ status }) => status & Flag.COMPRESSED)).toEqual([0, 0, Flag.COMPRESSED]);
    expect(inflateRawSync(frames[2].payload)).toEqual(Buffer.alloc(1024));
  });

  test("is used only where both ends ask for it", async () => {
    for (const [options, offered] of [
      [{ compression }, []],
      [{}, [compression]],
    ] as const) {
      const peer = await rawClient(pipeServer({}, options), { compression: offered });
      peer.send(frame(Kind.CALL, 1, "echo", Buffer.alloc(5000)));
      expect([peer.theirs.compression, (await peer.next())?.status]).toEqual([[], Kind.REPLY]);
    }
  });

  test("carries large messages and streams unchanged, under a key too", async () => {
    const options = { compression, hmacKey: "k" } as const;
    const { pipe } = await pipePair({}, options, options);
    const mixed = Buffer.concat([Buffer.alloc(300_000, "ab"), randomBytes(100_000), Buffer.alloc(70_000)]);
    expect(mixed.equals(await pipe.echo(mixed))).toBe(true);
    expect(mixed.equals(await pipe.push([mixed.subarray(0, 2000), mixed.subarray(2000)]))).toBe(true);
  });
});

describe("call numbers", () => {
  test("from a peer wrap at 2^32, around a call that is still open", async () => {
    const release = deferred<Uint8Array>();
    const peer = await rawClient(pipeServer({ ask: () => release.promise }));
    const numbers = [2 ** 31 - 1, 2 ** 32 - 3, 2 ** 32 - 1, 1, 5];
    peer.send(frame(Kind.CALL, 3, "ask"), ...numbers.map((number) => frame(Kind.CALL, number, "echo")));
    await turn();
    release.resolve(empty);
    expect((await peer.sync()).map(({ sequence }) => sequence)).toEqual([...numbers, 3]);
  });

  test("of our own wrap, passing over 0 and calls that are still open", async () => {
    const server = pipeServer();
    const peer = await rawClient(server);
    const [link] = server.connections;
    const call = () => failureOf(new PipeClient(link).echo(empty));
    const oldest = new PipeClient(link).echo(empty);
    // Two billion calls would take hours, so the test reaches in and moves the counter.
    setCallOrdinal(server, link, 2 ** 32 - 4);
    const [beforeWrap, afterWrap] = [call(), call()];
    expect((await peer.sync()).map(({ sequence }) => sequence)).toEqual([2, 2 ** 32 - 2, 4]);
    peer.send(frame(Kind.CLOSING, 2 ** 32 - 2), frame(Kind.REPLY, 2, "", "old"));
    expect([text(await oldest), (await afterWrap).name]).toEqual(["old", "Unavailable"]);
    peer.stream.destroy();
    expect((await beforeWrap).name).toBe("ReadFailed");
  });
});
