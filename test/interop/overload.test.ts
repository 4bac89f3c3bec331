// The bound of docs/deployment.md on a server's memory, against clients that try to pass it.
import { fork } from "node:child_process";
import { once } from "node:events";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { generate } from "../support/generate.js";
import { writeApi } from "../support/installed.js";
import { testConnect } from "../support/peers.js";
import { deafSocket, record, replay } from "../support/replay.js";
import { scratchFolder } from "../support/scratch.js";
import { eventually, plainSocket } from "../support/till.js";
import { ca, identity } from "../support/tls.js";

const KiB = 2 ** 10;
const MiB = 2 ** 20;
const maxTotalBytes = 16 * MiB;
const maxPayload = 4 * MiB;

/** No handler here waits before a large reply, and none has a stream, so the term for running handlers is left out. */
const bound = (connections: number, calls: number) =>
  3 * maxTotalBytes + maxPayload + connections * 256 * KiB + calls * 4 * KiB;

const schema = `
service Load {
  rpc size(bytes): int
  rpc make(int): bytes
  rpc keep(bytes): int
}`;
const { LoadClient } = await generate(schema);
const folder = scratchFolder();
await writeApi(folder, schema);
copyFileSync(new URL("fixtures/weighed-server.mjs", import.meta.url), join(folder, "server.mjs"));

async function startServer({ scheme, wire, isPlain }, options = {}) {
  const settings = { at: `${scheme}://127.0.0.1:0`, wire, options: { maxTotalBytes, ...options } };
  const child = fork(join(folder, "server.mjs"), [JSON.stringify(settings)], { execArgv: ["--expose-gc"] });
  onTestFinished(() => void child.kill());
  const next = async (isWanted) => {
    for (;;) {
      const [message] = await once(child, "message");
      if (isWanted(message)) return message;
    }
  };
  const { address } = await next(({ address }) => address);
  const tell = async (order = {}) => {
    child.send(order);
    return (await next(({ memory }) => memory)).memory;
  };
  const client = async (to = address, more = {}) =>
    new LoadClient(await testConnect(isPlain ? () => plainSocket(to) : to, { wire, ...more }));
  const atRest = await tell();
  /** The most that the server has grown by, over half a second. */
  async function growth() {
    let most = 0;
    for (let sample = 0; sample < 4; sample++) most = Math.max(most, (await sleep(100).then(tell)) - atRest);
    return most;
  }
  /** Another client, which waits out a moment of `Busy` as any does. */
  async function expectServed() {
    const other = await client(address, { retry: { maxAttempts: 10 } });
    expect(await other.size(new Uint8Array(1000), { timeoutMs: 20_000 })).toBe(1000);
  }
  return { address, child, tell, client, growth, expectServed };
}

describe.each([
  { scheme: "tcp", wire: "petrel" },
  { scheme: "tcp", wire: "petrel", isPlain: true },
  { scheme: "ws", wire: "petrel" },
  { scheme: "tcp", wire: "petrel-0.36" },
  { scheme: "tcp", wire: "jsonrpc" },
  { scheme: "tcp", wire: "jsonrpc-lsp" },
  { scheme: "tcp", wire: "jsonrpc-1.0" },
  { scheme: "ws", wire: "jsonrpc" },
  { scheme: "http", wire: "jsonrpc" },
  { scheme: "http", wire: "grpc" },
  { scheme: "http", wire: "connect" },
])("%j", (joint) => {
  const largeCall = async (server) => {
    const [recording] = await record(server.address, async (relay) =>
      (await server.client(relay)).size(new Uint8Array(3 * MiB - 100)),
    );
    return recording;
  };

  test("300 large calls that have barely begun take only the memory of what has come", async () => {
    const server = await startServer(joint);
    await replay(server.address, new Array(300).fill((await largeCall(server)).subarray(0, KiB)));
    expect(await server.growth()).toBeLessThan(maxTotalBytes);
    await server.expectServed();
  });

  test.each([900 * KiB, 2900 * KiB])("100 calls that stop after %i bytes keep to the bound", async (size) => {
    const server = await startServer(joint);
    await replay(server.address, new Array(100).fill((await largeCall(server)).subarray(0, size)));
    expect(await server.growth()).toBeLessThan(bound(100, 0));
    await server.expectServed();
  });

  test.each([1, 10])("%i clients that leave 300 replies of 1 MiB unread keep to the bound", async (clients) => {
    const server = await startServer(joint);
    const recordings = await record(server.address, async (relay) => {
      const client = await server.client(relay);
      await Promise.all(Array.from({ length: 300 / clients }, () => client.make(0)));
    });
    await server.tell({ replySize: MiB });
    const sockets = await replay(server.address, new Array(clients).fill(recordings).flat());
    expect(await server.growth()).toBeLessThan(bound(sockets.length, 300));
    await server.expectServed();
  });

  test("150 calls of 2 MiB, cancelled as their handlers go on, keep to the bound", async () => {
    const server = await startServer(joint);
    const client = await server.client(server.address, { retry: false });
    const outcomes = new Set();
    const began = performance.now();
    // A handler that ignores its signal is given up on after five seconds.
    for (let count = 0; count < 150 && (count < 20 || performance.now() - began < 3000); count++) {
      const controller = new AbortController();
      const cancel = (message) => message === "started" && controller.abort();
      server.child.on("message", cancel);
      await client.keep(new Uint8Array(2 * MiB), { signal: controller.signal }).catch(({ name }) => outcomes.add(name));
      server.child.off("message", cancel);
    }
    expect(outcomes).toContain("Cancelled");
    expect(outcomes.size).toBeGreaterThan(1);
    expect(await server.growth()).toBeLessThan(bound(1, 150));
    await server.expectServed();
  });

  test("requests that wait for their turn take no more than they count for", async () => {
    const server = await startServer(joint, { maxCalls: 1, maxTotalBytes: 1024 * MiB });
    const clients = await Promise.all([server.client(), server.client()]);
    for (let count = 0; count < 32; count++) clients[count % 2].keep(new Uint8Array(0.75 * MiB)).catch(() => {});
    // In JSON each is 1 MiB.
    expect(await server.growth()).toBeLessThan(1.25 * 32 * MiB);
  });
});

test.each(["petrel", "jsonrpc"])("a call on %s takes under 4 KiB besides its bytes", async (wire) => {
  const server = await startServer({ scheme: "tcp", wire }, { maxCalls: 10_000 });
  const client = await server.client();
  let started = 0;
  server.child.on("message", (message) => message === "started" && started++);
  for (let count = 0; count < 10_000; count++) client.keep(new Uint8Array(1), { timeoutMs: 60_000 }).catch(() => {});
  await eventually(() => expect(started).toBe(10_000));
  expect(await server.growth()).toBeLessThan(10_000 * 4 * KiB);
});

test.each(["tls", "wss", "https"])(
  "300 sockets that never begin TLS on a %s port count like any other",
  async (scheme) => {
    const server = await startServer({ scheme }, { maxConnections: 10, tls: identity("server") });
    const sockets = [];
    for (let count = 0; count < 300; count++) sockets.push((await deafSocket(server.address)).resume());
    const open = () => sockets.filter(({ closed }) => !closed).length;
    // Sooner than connectTimeoutMs, which would close those ten too.
    await eventually(() => expect(open()).toBe(10));
    const other = await server.client(server.address.replace("127.0.0.1", "localhost"), { tls: { ca } });
    expect(await other.size(new Uint8Array(5))).toBe(5);
  },
);
