// Each scheme has its own code for dialling and listening, so each can have the faults that TCP was cleared of.
import { once } from "node:events";
import { connect as connectSocket, createServer, type Socket } from "node:net";
import { type Call, connect } from "petrel-rpc";
import { describe, expect, onTestFinished, test } from "vitest";
import { aborted, failureOf } from "../../support/peers.js";
import { rawClient, rawServer } from "../../support/plain-peer.js";
import { connectTill, eventually, never, serveTill } from "../../support/till.js";
import { ca, identity } from "../../support/tls.js";

const HOUR = 3_600_000;

/** Stands between the two ends, so that a test can break their sockets. */
async function relayTo(address: string) {
  const { port } = new URL(address);
  const sockets: Socket[] = [];
  const relay = createServer({ allowHalfOpen: true }, (near) => {
    const far = connectSocket({ port: Number(port), host: "127.0.0.1", allowHalfOpen: true });
    for (const socket of [near, far]) sockets.push(socket.on("error", () => {}));
    near.pipe(far).pipe(near);
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    relay.close();
    for (const socket of sockets) socket.destroy();
  });
  return { sockets, address: address.replace(`:${port}`, `:${relay.address().port}`) };
}

describe.each(["tcp", "tls", "ws", "wss", "http", "https"])("over %s", (scheme) => {
  const isSecure = ["tls", "wss", "https"].includes(scheme);
  const calling = { tls: isSecure ? { ca } : undefined, retry: false } as const;
  const serve = (handlers = {}, tls = {}) =>
    serveTill(
      handlers,
      { tls: isSecure ? { ...identity("server"), ...tls } : undefined, connectTimeoutMs: HOUR },
      `${scheme}://127.0.0.1:0`,
    );

  test("a reset fails the open call, fires its handler's signal, and throws nowhere else", async () => {
    const reasons: string[] = [];
    const pay = async (_: string, { signal }: Call) => String(reasons.push((await aborted(signal)).name));
    const { address, ran } = await serve({ pay });
    const relay = await relayTo(address);
    const failure = failureOf((await connectTill(relay.address, calling)).till.pay("a"));
    await eventually(() => expect(ran).toEqual(["pay a"]));
    for (const socket of relay.sockets) socket.resetAndDestroy();
    expect((await failure).name).toBe("ReadFailed");
    await eventually(() => expect(reasons).toEqual(["Cancelled"]));
  });

  test("close waits out no grace for a client that is idle, or that has never spoken", async () => {
    const { address, server } = await serve();
    const silent = await rawClient(address);
    expect(await (await connectTill(address, calling)).till.pay("a")).toBe("a");
    await server.close({ graceMs: HOUR });
    await silent.rest();
  });

  test("both ends close within their grace when the peer has vanished during a call", async () => {
    const { address, server, ran } = await serve({ pay: never });
    const relay = await relayTo(address);
    const { till, connection } = await connectTill(relay.address, { ...calling, heartbeatMs: HOUR });
    const failure = failureOf(till.pay("a"));
    await eventually(() => expect(ran).toEqual(["pay a"]));
    for (const socket of relay.sockets) socket.unpipe().pause();
    await Promise.all([server.close({ graceMs: 10 }), connection.close({ graceMs: 10 })]);
    expect((await failure).name).toBe("Cancelled");
  });

  test("localhost reaches a server that is on the family which resolves second", async () => {
    const both = [
      { address: "::1", family: 6 },
      { address: "127.0.0.1", family: 4 },
    ];
    const lookup = (_host, { all }, done) => (all ? done(null, both) : done(null, "::1", 6));
    const address = (await serve()).address.replace("127.0.0.1", "localhost");
    expect(await (await connectTill(address, { ...calling, lookup })).till.pay("a")).toBe("a");
  });

  // Plain HTTP has no handshake, so there it is a call's deadline that bounds the silence.
  if (scheme !== "http") {
    test("connectTimeoutMs ends a dial to a peer that accepts and never speaks", async () => {
      const address = (await rawServer()).address.replace("tcp", scheme);
      const failure = await failureOf(connect(address, { ...calling, connectTimeoutMs: 30 }));
      expect(failure).toMatchObject({ name: "Unavailable", message: expect.stringContaining("connectTimeoutMs") });
    });
  }

  if (isSecure) {
    test("a host name is sent as SNI, and an IP address never is", async () => {
      const names = new Set<string>();
      const { address } = await serve({}, { SNICallback: (name, done) => done(null, void names.add(name)) });
      await (await connectTill(address, calling)).till.pay("a");
      expect([...names]).toEqual([]);
      await (await connectTill(address.replace("127.0.0.1", "localhost"), calling)).till.pay("a");
      expect([...names]).toEqual(["localhost"]);
    });
  }
});
