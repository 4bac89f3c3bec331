import { existsSync, linkSync, readFileSync } from "node:fs";
import { Server as NetServer, Socket } from "node:net";
import { join } from "node:path";
import { connect, Server } from "petrel-rpc";
import { describe, expect, test, vi } from "vitest";
import { ByteReader } from "../../../runtime/transport/byte-reader.js";
import { tempProject } from "../../support/cli.js";
import { failureOf, recordingLogger, testConnect, testServer } from "../../support/peers.js";
import { rawClient, rawServer } from "../../support/plain-peer.js";
import { ca, identity } from "../../support/tls.js";

async function echoAt(address: string, options = {}) {
  const server = testServer(options);
  server.register("echo", (payload) => ({ status: 200, payload }));
  return { server, address: await server.listen(address) };
}

const answers = async (address: string, options = {}) =>
  (await (await testConnect(address, options)).dispatch("echo")).status === 200;

test("one server listens on several addresses, beside another server", async () => {
  const [first, second] = [await echoAt("tcp://127.0.0.1:0"), await echoAt("tcp://127.0.0.1:0")];
  const unix = await first.server.listen(`unix://${join(tempProject(), "a b.sock")}`);
  await second.server.close();
  expect([await answers(first.address), await answers(unix)]).toEqual([true, true]);
  expect((await failureOf(connect(second.address))).message).toContain("check that the server is running");
});

test("a port in use is named, and the server can still listen elsewhere", async () => {
  const { server, address } = await echoAt("tcp://127.0.0.1:0");
  await expect(server.listen(address)).rejects.toMatchObject({
    code: "EADDRINUSE",
    message: `Cannot listen on ${address}: it is in use; stop the other server, or choose another address.`,
  });
  expect(await answers(await server.listen("tcp://127.0.0.1:0"))).toBe(true);
});

test("a failed accept is a warning, and a failed listener closes the server and rejects closed", async () => {
  const logger = recordingLogger();
  const listen = vi.spyOn(NetServer.prototype, "listen");
  const { server, address } = await echoAt("tcp://127.0.0.1:0", { logger });
  const [listener] = listen.mock.contexts as NetServer[];
  listen.mockRestore();
  listener.emit("error", Object.assign(new Error("EMFILE"), { syscall: "accept" }));
  expect([logger.of("warn").length, await answers(address)]).toEqual([1, true]);
  listener.emit("error", new Error("broken"));
  await expect(server.closed).rejects.toThrow("broken");
  expect(logger.of("error")).toHaveLength(1);
});

test("localhost reaches a server that is on the family which resolves second", async () => {
  const { address } = await echoAt("tcp://127.0.0.1:0");
  const both = [
    { address: "::1", family: 6 },
    { address: "127.0.0.1", family: 4 },
  ];
  const lookup = (_host, { all }, done) => (all ? done(null, both) : done(null, "::1", 6));
  expect(await answers(address.replace("127.0.0.1", "localhost"), { lookup })).toBe(true);
});

test("a host name that is not found is named", async () => {
  const lookup = (_host, _options, done) => done(Object.assign(new Error("getaddrinfo"), { code: "ENOTFOUND" }));
  expect((await failureOf(connect("tcp://shop.invalid:1", { lookup }))).message).toContain("check its spelling");
});

test("a lookup may answer with a lone address, or with none", async () => {
  const address = (await echoAt("tcp://127.0.0.1:0")).address.replace("127.0.0.1", "localhost");
  expect(await answers(address, { lookup: (_host, _options, done) => done(null, "127.0.0.1", 4) })).toBe(true);
  const lookup = (_host, _options, done) => setImmediate(done, null, []);
  expect((await failureOf(connect(address, { lookup }))).message).toContain("the host name was not found");
});

test.each([
  [undefined, 2500],
  [Infinity, 2500],
  [4002, 1001],
])(
  "with a connectTimeoutMs of %s, each address of a host gets %i ms to answer",
  async (connectTimeoutMs, attemptMs) => {
    const { address } = await echoAt("tcp://127.0.0.1:0");
    const dial = vi.spyOn(Socket.prototype, "connect");
    await answers(address, { connectTimeoutMs });
    const [options] = dial.mock.calls.flat(2);
    dial.mockRestore();
    expect(options).toMatchObject({ autoSelectFamily: true, autoSelectFamilyAttemptTimeout: attemptMs });
  },
);

describe.each(["tcp", "tls"])("connectTimeoutMs over %s", (scheme) => {
  test("ends a dial to a peer that accepts and never speaks", async () => {
    const silent = await rawServer();
    const error = await failureOf(connect(silent.address.replace("tcp", scheme), { connectTimeoutMs: 50 }));
    expect(error).toMatchObject({ name: "Unavailable", message: expect.stringContaining("connectTimeoutMs (50 ms)") });
  });

  test("drops a client that connects and never speaks", async () => {
    const tls = scheme === "tls" ? identity("server") : undefined;
    const { address } = await echoAt(`${scheme}://127.0.0.1:0`, { tls, connectTimeoutMs: 30 });
    expect(await (await rawClient(address)).rest()).toHaveLength(0);
  });
});

test.each(["tcp", "tls"])("both ends of a %s socket have the system probe for a vanished peer", async (scheme) => {
  const [own, trusted] = scheme === "tls" ? [identity("server"), { ca }] : [];
  const { address } = await echoAt(`${scheme}://127.0.0.1:0`, { tls: own });
  const setKeepAlive = vi.spyOn(Socket.prototype, "setKeepAlive");
  await answers(address, { tls: trusted });
  const probing = setKeepAlive.mock.contexts.filter((_, index) => setKeepAlive.mock.calls[index][0]);
  setKeepAlive.mockRestore();
  expect(new Set(probing).size).toBe(2);
});

describe("a Unix socket file", () => {
  test("is removed on close, and replaced when its server has died", async () => {
    const folder = tempProject();
    const { server } = await echoAt(`unix://${folder}/old`);
    // A second name outlives the server, as the file of a killed one does.
    linkSync(`${folder}/old`, `${folder}/dead`);
    await server.close();
    expect([existsSync(`${folder}/old`), existsSync(`${folder}/dead`)]).toEqual([false, true]);
    expect(await answers((await echoAt(`unix://${folder}/dead`)).address)).toBe(true);
  });

  test("stays when it is live or an ordinary file", async () => {
    const folder = tempProject({ notes: "mine" });
    const logger = recordingLogger();
    const { address } = await echoAt(`unix://${folder}/live`, { logger });
    await expect(echoAt(address)).rejects.toThrow("it is in use");
    expect(await answers(address)).toBe(true);
    expect(logger.of("warn")).toEqual([]);
    await expect(echoAt(`unix://${folder}/notes`)).rejects.toThrow("a file that is not a socket");
    expect(readFileSync(`${folder}/notes`, "utf8")).toBe("mine");
  });

  test("must be in a folder that exists, at a path that the system does not cut short", async () => {
    const folder = tempProject();
    await expect(echoAt(`unix://${folder}/no/s`)).rejects.toThrow("its folder does not exist");
    await expect(connect(`unix://${folder}/none`)).rejects.toThrow("there is no such file");
    const long = `unix://${folder}/${"x".repeat(120)}`;
    await expect(echoAt(long)).rejects.toThrow("choose a shorter one");
    await expect(connect(long)).rejects.toThrow("choose a shorter one");
  });
});

test.each([
  ["127.0.0.1:80", "must begin with tcp://"],
  ["grpc://127.0.0.1:80", "must begin with tcp://"],
  [8080, "must begin with tcp://|takes an address"],
  ["tcp://127.0.0.1", "must have the form tcp://host:port"],
  ["tcp://127.0.0.1:99999", "must have the form"],
  ["tcp://::1:80", "an IPv6 host in brackets"],
  ["tcp://127.0.0.1:80/path", "must have the form"],
  ["unix://shop.sock", "needs an absolute path"],
  ["tcp://me:hunter2@127.0.0.1:80", "cannot hold a user name or password"],
  ["me:hunter2@127.0.0.1:80", "must begin with tcp://"],
  ["tcp://127.0.0.1:80?token=hunter2", "must have the form"],
])("the address %s is refused on both ends, and shows no secret", async (address, message) => {
  for (const attempt of [() => connect(address as string), () => testServer().listen(address as string)]) {
    const error = await attempt().catch((thrown) => thrown);
    expect(error).toMatchObject({ name: "TypeError", message: expect.stringMatching(message) });
    expect(error.message).not.toContain("hunter2");
  }
});

test("tls with an unencrypted address is an error, never plaintext", async () => {
  await expect(connect((await rawServer()).address, { tls: { ca } })).rejects.toThrow("use tls://");
  await expect(testServer({ tls: identity("server") }).listen("tcp://127.0.0.1:0")).rejects.toThrow("use tls://");
});

test.each([
  [{ hmackey: "hunter2" }, 'did you mean "hmacKey"?'],
  [{ maxPayload: "4MB" }, "maxPayload must be a whole number above 0"],
  [{ connectTimeoutMs: -1 }, "connectTimeoutMs must be a number of milliseconds"],
  [{ plainPeers: "false" }, "plainPeers must be true or false"],
  [{ logger: () => {} }, "like console or pino"],
  [{ onConnect: 1 }, "must be a function"],
])("the option %j is refused on both ends", async (options, message) => {
  expect(() => new Server(options as never)).toThrow(message);
  await expect(connect(testServer(), options as never)).rejects.toThrow(message);
});

test("a mistyped wire is refused on both ends", async () => {
  const options = { wire: "petrel-036" as never };
  await expect(connect(testServer(), options)).rejects.toThrow('"petrel-0.36"');
  await expect(testServer().listen("tcp://127.0.0.1:0", options)).rejects.toThrow('"petrel-0.36"');
});

test("the logger hears of links that open and close, and its own failure harms none", async () => {
  const logger = recordingLogger();
  const { address } = await echoAt("tcp://127.0.0.1:0", { logger });
  const broken = () => {
    throw new Error("disk full");
  };
  const connection = await connect(address, { logger: { debug: broken, warn: broken, error: broken } });
  expect((await connection.dispatch("echo")).status).toBe(200);
  await connection.close();
  const line = (message) => ({
    level: "debug",
    message,
    fields: { peer: expect.stringContaining("tcp://127.0.0.1:") },
  });
  await vi.waitFor(() => expect(logger.lines).toMatchObject([line("Connected"), line("Disconnected")]), 10_000);
});

test("input that arrives in small pieces is copied once", () => {
  const payload = Uint8Array.from({ length: 30_000 }, (_, index) => index);
  const reader = new ByteReader();
  const set = vi.spyOn(Uint8Array.prototype, "set");
  let whole: Uint8Array | undefined;
  for (let at = 0; at < payload.length; at += 30) {
    reader.push(payload.subarray(at, at + 30));
    whole = reader.take(payload.length);
  }
  const copied = set.mock.calls.reduce((sum, [source]) => sum + source.length, 0);
  set.mockRestore();
  expect(copied).toBe(payload.length);
  expect(Buffer.compare(whole as Uint8Array, payload)).toBe(0);
});
