import { inspect } from "node:util";
import { connect, RpcError, Server, type ServerOptions, Status } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { failureOf, recordingLogger, testConnect, testServer } from "../../../../support/peers.js";
import { FILLER, frame, rawClient, rawServer, text } from "../../../../support/plain-peer.js";
import { plainMac } from "../../../../support/raw-peer.js";

const KEY = "the shared secret";

async function start(options: ServerOptions = {}) {
  const logger = recordingLogger();
  const server = testServer({ hmacKey: KEY, logger, ...options });
  server.register("who", (_, call) => ({ status: 200, payload: call.connection.keyName ?? "anyone" }));
  return { server, logger, address: await server.listen("tcp://127.0.0.1:0") };
}

/** The signed hello with which our client opens. */
async function recordedHello() {
  const listener = await rawServer();
  const failure = failureOf(testConnect(listener.address, { hmacKey: KEY }));
  const peer = await listener.accept();
  const { payload } = await peer.frame();
  expect(await peer.take(44)).toEqual(plainMac(KEY, payload));
  return { hello: payload, peer, failure, listener };
}

/** Sends frames, and gives the answer that closes the connection. It must have filler for a MAC. */
async function refusal(address: string, ...frames: Buffer[]) {
  const peer = await rawClient(address);
  peer.write(...frames);
  const answer = await peer.frame();
  expect(await peer.rest()).toEqual(FILLER);
  return answer;
}

describe("a server with a key", () => {
  test("tells clients apart by named keys, and holds a connection to the first that it showed", async () => {
    const { address } = await start({ hmacKey: { old: "one", new: new TextEncoder().encode("two") } });
    expect(text((await (await testConnect(address, { hmacKey: "one" })).dispatch("who")).payload)).toBe("old");
    const peer = await rawClient(address);
    peer.write(frame(0, 1, "who", "", "two"), frame(0, 2, "who", "", "one"));
    const first = frame(200, 1, "who", "new", "two");
    expect(await peer.take(first.length)).toEqual(first);
    expect((await peer.frame()).status).toBe(502);
    expect(await peer.rest()).toEqual(FILLER);
  });

  test("runs nothing for a frame that is badly signed, unsigned or oversized, and signs no answer to it", async () => {
    let connected = 0;
    const { server, address } = await start({ maxPayload: 8, onConnect: () => connected++ });
    const altered = frame(0, 1, "who", "a", KEY);
    altered[14] ^= 1;
    const unsigned = Array(5).fill(frame(0, 1, "who"));
    for (const frames of [[frame(0, 1, "who", "", "another")], [altered], [frame(0, 1, "who"), FILLER], unsigned]) {
      expect((await refusal(address, ...frames)).status).toBe(502);
    }
    expect((await refusal(address, frame(0, 1, "who", "123456789", KEY))).status).toBe(402);
    expect([server.stats().who.calls, connected]).toEqual([0, 0]);
  });

  test("signs onConnect's refusal of a frame that it verified, so the client sees the real cause", async () => {
    const { address } = await start({ onConnect: () => Promise.reject(new RpcError(Status.Denied, "full")) });
    const peer = await rawClient(address);
    peer.write(frame(0, 1, "who", "", KEY));
    expect(await peer.rest()).toEqual(frame(Status.Denied, 1, "who", '{"message":"full"}', KEY));
  });

  test("with plainPeers: false refuses a rightly signed plain frame, and serves an extended client", async () => {
    const { address } = await start({ plainPeers: false });
    for (const opening of [frame(0, 1, "who", "", KEY), frame(0, 1, "PROTOCHECK", "\0", KEY)]) {
      expect((await refusal(address, opening)).status).toBe(Status.Unsupported);
    }
    const connection = await testConnect(address, { hmacKey: KEY, plainPeers: false });
    expect((await connection.dispatch("who")).status).toBe(200);
  });
});

describe("a recorded hello", () => {
  test("is no use as a request, first or later, on either plain wire", async () => {
    const { hello } = await recordedHello();
    const { server, address } = await start();
    expect((await refusal(address, frame(0, 1, "who", hello, KEY))).status).toBe(502);

    const later = await rawClient(address);
    later.write(frame(0, 1, "PROTOCHECK", "\0", KEY), frame(0, 2, "who", hello, KEY));
    await later.take(22 + 44);
    expect((await later.frame()).status).toBe(502);

    const old = await rawClient(await server.listen("tcp://127.0.0.1:0", { wire: "petrel-0.36" }));
    old.write(Buffer.of(1, 0, 0, 0, 0), frame(0, 1, "who", hello, KEY).subarray(6));
    expect(text(await old.rest())).toContain("PERRPERR502");
    expect(server.stats().who.calls).toBe(0);
  });

  test("is answered with filler as a handshake, and opens nothing", async () => {
    const { hello } = await recordedHello();
    let connected = 0;
    const { server, address } = await start({ onConnect: () => connected++ });
    const peer = await rawClient(address);
    peer.write(frame(0, 1, "PROTOCHECK", hello, KEY));
    expect((await peer.frame()).status).toBe(200);
    expect(await peer.take(44)).toEqual(FILLER);
    peer.socket.end(frame(0, 2, "who", hello, KEY));
    await peer.rest();
    expect([server.stats().who.calls, connected]).toEqual([0, 0]);
  });

  test("is no use as the server's answer", async () => {
    const { hello, peer, failure } = await recordedHello();
    peer.socket.end(frame(200, 1, "PROTOCHECK", hello, KEY));
    expect(await failure).toBeInstanceOf(RpcError);
  });
});

describe("a client with a key", () => {
  test("is not talked into a plain handshake, and so a reusable MAC, by an unsigned 402", async () => {
    const { peer, failure, listener } = await recordedHello();
    peer.socket.end(frame(402, 1, "PROTOCHECK", "200 > 64"));
    expect((await failure).name).toBe("TooLarge");
    expect(listener.sockets).toHaveLength(1);
  });

  const reply = (status: number, key?: string) => frame(status, 2, "who", "x", key);
  test.each([
    ["a signed reply", reply(200, KEY), 200],
    ["another key's MAC", reply(200, "another"), "BadHmac"],
    ["filler", Buffer.concat([reply(200), FILLER]), "BadHmac"],
    ["a Busy that anyone could have sent", Buffer.concat([reply(Status.Busy), FILLER]), "ReadFailed"],
    ["a reply cut off before its MAC, which is no fault of the key", reply(200), "ReadFailed"],
  ])("meets %s", async (_, answer, outcome) => {
    const go = await rawServer();
    const [connection, peer] = await Promise.all([testConnect(go.address, { hmacKey: KEY }), go.greet(KEY)]);
    const call = connection.dispatch("who", "me");
    const request = frame(0, 2, "who", "me", KEY);
    expect(await peer.take(request.length)).toEqual(request);
    peer.socket.end(answer);
    expect(await call.then(({ status }) => status).catch(({ name }) => name)).toBe(outcome);
  });
});

describe("a key that is wrong, or on one side only, is named, and never shown", () => {
  test.each([
    [KEY, undefined, "The server has an hmacKey and the client has none"],
    [undefined, KEY, "The client has an hmacKey and the server has none"],
    [KEY, "another secret", "the same hmacKey"],
  ])("between our own ends: %s, %s", async (serverKey, hmacKey, message) => {
    const { address, logger } = await start({ hmacKey: serverKey });
    const error = await failureOf(testConnect(address, { hmacKey }));
    expect(error).toMatchObject({ name: "BadHmac", message: expect.stringContaining(message) });
    expect(logger.of("warn")).toMatchObject([{ message: error.message }]);
    expect(inspect([error, logger.lines], { depth: null })).not.toContain("secret");
  });

  test("to a plain client that has none", async () => {
    const { address } = await start({ frameTimeoutMs: 20 });
    const answer = await refusal(address, frame(0, 1, "PROTOCHECK", "\0"));
    expect(answer).toMatchObject({ status: 502, payload: expect.stringContaining("hmacKey") });
  });

  test("to a plain client that has one", async () => {
    const peer = await rawClient((await start({ hmacKey: undefined })).address);
    peer.write(frame(0, 1, "PROTOCHECK", "\0", KEY));
    await peer.frame();
    expect(await peer.frame()).toMatchObject({ status: 502, payload: expect.stringContaining("hmacKey") });
  });

  test("against a plain server that has none", async () => {
    const go = await rawServer();
    const [error] = await Promise.all([
      failureOf(testConnect(go.address, { hmacKey: KEY, frameTimeoutMs: 20 })),
      go.greet(),
    ]);
    expect(error).toMatchObject({ name: "BadHmac", message: expect.stringContaining("hmacKey") });
  });
});

test("an empty or ill-typed key is refused", async () => {
  for (const hmacKey of ["", new Uint8Array(), null, 7, {}, { old: "" }, ["secret"]]) {
    expect(() => new Server({ hmacKey } as never)).toThrow(/hmacKey|HMAC key "old"/);
  }
  await expect(connect(testServer(), { hmacKey: { a: "b" } as never })).rejects.toThrow("must be a string or bytes");
});
