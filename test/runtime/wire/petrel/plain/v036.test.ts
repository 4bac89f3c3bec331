import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { RpcError, type ServerOptions, Status } from "petrel-rpc";
import { expect, test } from "vitest";
import { Dictionary, DictionaryClient, NoMatches } from "../../../../../generated/dictionary.js";
import { tempProject } from "../../../../support/cli.js";
import { failureOf, recordingLogger, testConnect, testServer } from "../../../../support/peers.js";
import { rawClient, recordings, text } from "../../../../support/plain-peer.js";
import { ca, identity } from "../../../../support/tls.js";

const wire = "petrel-0.36";

async function start(options: ServerOptions = {}, at = "tcp://127.0.0.1:0") {
  const logger = recordingLogger();
  const server = testServer({ logger, ...options });
  server.add(Dictionary, {
    echo: (bytes) => bytes,
    matches(prefix) {
      if (prefix === "none") throw new NoMatches("private");
      if (prefix === "denied") throw new RpcError(Status.Denied, "private");
      return prefix;
    },
  });
  const address = await server.listen(at, { wire });
  const dial = async (more = {}) => new DictionaryClient(await testConnect(address, { wire, ...more }));
  return { server, address, logger, dial };
}

test("signed calls queue up over a Unix socket and over TLS", async () => {
  const keyed = { hmacKey: { a: "one", b: "two" }, tls: identity("server") };
  const unix = await (await start(keyed, `unix://${join(tempProject(), "s")}`)).dial({ hmacKey: "two" });
  const tls = await (await start(keyed, "tls://127.0.0.1:0")).dial({ hmacKey: "one", tls: { ca } });
  const words = ["a", "", "世界".repeat(50_000), "PERRPERR4000", "PERRPERR40x"];
  for (const client of [unix, tls]) expect(await Promise.all(words.map((word) => client.matches(word)))).toEqual(words);
});

test.each([
  ["none", "the status 9101"],
  ["denied", "the status 65403"],
  ["PERRPERR400", "a reply that looks like one of its errors"],
  ["PERRPERR123", "a reply that looks like one of its errors"],
])("what the wire cannot carry is a 500, with the cause in the log: %s", async (prefix, cause) => {
  const { dial, logger } = await start();
  const client = await dial();
  expect((await failureOf(client.matches(prefix))).name).toBe("HandlerFailed");
  expect(logger.lines.at(-1)).toMatchObject({ message: expect.stringContaining(cause), fields: { method: "matches" } });
  expect(await client.matches("next")).toBe("next");
});

test("an empty name is 401, and a call after a 402 goes on a new socket", async () => {
  const { address } = await start({ maxPayload: 4, hmacKey: "k" });
  const connection = await testConnect(address, { wire, hmacKey: "k", retry: { baseDelayMs: 1 } });
  const replies = ["", "echo", "echo"].map((name, index) => connection.dispatch(name, index === 1 ? "12345" : "1234"));
  expect((await Promise.all(replies)).map(({ status }) => status)).toEqual([401, 402, 200]);
});

test("a client may stay silent past connectTimeoutMs before its first call, as Go's does", async () => {
  const { client, server, serverKey } = recordings("v0.36")[1];
  const peer = await rawClient((await start({ hmacKey: serverKey, connectTimeoutMs: 20 })).address);
  await sleep(80);
  peer.socket.end(client[0].bytes);
  expect(await peer.rest()).toEqual(server[0].bytes);
});

test.each([
  ["one", "two"],
  ["one", undefined],
  [undefined, "one"],
])("keys %s and %s end in an error that points at the key", async (serverKey, hmacKey) => {
  const { dial } = await start({ hmacKey: serverKey, connectTimeoutMs: 50 });
  const error = await failureOf((await dial({ hmacKey })).matches("a"));
  expect(error).toMatchObject({ name: "BadHmac", message: expect.stringContaining("hmacKey") });
});

test("a peer on the other wire, or on TLS, is told so at once", async () => {
  const { server, address, logger } = await start();
  const mismatch = { name: "ProtocolMismatch", message: expect.stringContaining("wire") };
  expect(await failureOf(testConnect(address))).toMatchObject(mismatch);
  await failureOf(testConnect(address.replace("tcp", "tls")));
  expect(logger.of("warn").map(({ message }) => message)).toEqual([
    expect.stringContaining('wire: "petrel-0.36"'),
    expect.stringContaining("speaks TLS"),
  ]);
  const old = await testConnect(await server.listen("tcp://127.0.0.1:0"), { wire });
  expect(await failureOf(old.dispatch("echo", "hello"))).toMatchObject(mismatch);
});

test("PROTOCHECK is a name like any other, and plainPeers: false is refused", async () => {
  const { address } = await start();
  const peer = await rawClient(address);
  peer.socket.end(Buffer.concat([Buffer.of(1, 0, 0, 0, 0, 10, 1, 0, 0, 0), Buffer.from("PROTOCHECK\0")]));
  expect(text(await peer.rest())).toMatch(/PROTOCHECKPERRPERR400$/);
  await expect(testConnect(address, { wire, plainPeers: false })).rejects.toThrow("only plain peers");
  await expect(start({ plainPeers: false })).rejects.toThrow("only plain peers");
});

test("a full server hangs up without a frame, which its client would blame on the wire or the key", async () => {
  const { address, dial } = await start({ hmacKey: "k", maxConnections: 1 });
  expect(await (await dial({ hmacKey: "k" })).matches("first")).toBe("first");
  expect(await (await rawClient(address)).rest()).toHaveLength(0);
  const second = await dial({ hmacKey: "k" });
  expect((await failureOf(second.matches("second"))).name).toBeOneOf(["ReadFailed", "Unavailable"]);
});
