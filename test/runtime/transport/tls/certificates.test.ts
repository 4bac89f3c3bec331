import { createPrivateKey, generateKeyPairSync, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { createSecureContext, TLSSocket } from "node:tls";
import { inspect } from "node:util";
import { connect, Server } from "petrel-rpc";
import { describe, expect, test, vi } from "vitest";
import { testConnect, testServer } from "../../../support/peers.js";
import { rawClient, rawServer } from "../../../support/plain-peer.js";
import { ca, identity, otherCa } from "../../../support/tls.js";
import { refusal, secureServer, who } from "./support.js";

const mutual = { ...identity("server"), ca, requestCert: true };
const warning = (logger, part: string) =>
  vi.waitFor(() => {
    const fields = { peer: expect.stringMatching(/^tls:\/\/127.0.0.1:[1-9]/) };
    expect(logger.of("warn")).toMatchObject([{ message: expect.stringContaining(part), fields }]);
  }, 10_000);

test("each end sees the other's certificate, if it was verified", async () => {
  let seen: unknown;
  const onConnect = (link) => (seen = link.certificate.subjectaltname);
  expect(await who((await secureServer(mutual)).address, { tls: { ca, ...identity("client") }, onConnect })).toBe(
    "billing",
  );
  expect(seen).toContain("DNS:localhost");
  const lenient = await secureServer({ ...mutual, rejectUnauthorized: false });
  expect(await who(lenient.address, { tls: { ca, ...identity("stranger") } })).toBe("undefined");
});

test("a host name is sent as SNI, and an IP address never is", async () => {
  const names: string[] = [];
  const SNICallback = (name, done) => done(null, void names.push(name));
  const { address } = await secureServer({ ...identity("server"), SNICallback });
  const lookup = (_host, _options, done) => done(null, [{ address: "127.0.0.1", family: 4 }]);
  await who(address, { tls: { ca } });
  expect(names).toEqual([]);
  await who(address.replace("127.0.0.1", "localhost"), { tls: { ca, servername: undefined } });
  await who(address.replace("127.0.0.1", "localhost."), { tls: { ca }, lookup });
  expect(names).toEqual(["localhost", "localhost"]);
  await expect(connect(address, { tls: { servername: "127.0.0.1" } })).rejects.toThrow("is an IP address");
});

describe("a wrong set-up gets one sentence with the cause and the fix", () => {
  test.each([
    ["expired", { ca }, "its certificate has expired; give it a new one"],
    ["server", { ca: otherCa }, "give that authority as tls.ca"],
    ["server", undefined, "give that authority as tls.ca"],
    ["elsewhere", { ca }, "is for another host name; connect by that name"],
  ] as const)("the server's certificate: %s, %#", async (name, tls, message) => {
    expect(await refusal((await secureServer(identity(name))).address, { tls })).toContain(message);
  });

  test.each([
    [{}, "it wants a client certificate; give one as tls.cert and tls.key", "showed no client certificate"],
    [identity("stranger"), "accepts this client's certificate", "give that authority as tls.ca"],
    [identity("expired"), "accepts this client's certificate", "has expired"],
    [{ maxVersion: "TLSv1.2" }, "share no version of TLS", "share no version of TLS"],
  ])("the client's: %#", async (tls, forClient, forServer) => {
    const { address, logger, server } = await secureServer({ ...mutual, minVersion: "TLSv1.3" });
    expect(await refusal(address, { tls: { ca, ...tls } })).toContain(forClient);
    await warning(logger, forServer);
    expect(server.stats().who.calls).toBe(0);
  });

  test("TLS on the server only", async () => {
    const { address, logger } = await secureServer(identity("server"));
    expect(await refusal(address.replace("tls", "tcp"), {})).toContain("does not expect TLS");
    await warning(logger, "does not speak TLS");
  });

  test("TLS on the client only", async () => {
    const { address, logger } = await secureServer(undefined, "tcp://127.0.0.1:0");
    expect(await refusal(address.replace("tcp", "tls"), {})).toContain("does not speak TLS");
    expect(logger.of("warn")).toMatchObject([{ message: expect.stringContaining("The client speaks TLS") }]);
    const rude = await rawServer();
    const message = refusal(rude.address.replace("tcp", "tls"), {});
    (await rude.accept()).socket.end();
    expect(await message).toContain("check that both ends agree on TLS");
  });

  const { cert, key } = identity("server");
  const pem = { type: "pkcs8", format: "pem" } as const;
  const locked = createPrivateKey(key).export({ ...pem, cipher: "aes-256-cbc", passphrase: "hunter2" });
  test.each([
    [true, "must be an object"],
    [null, "must be an object"],
    [{ cert }, "go together"],
    [{ cert: "server.crt", key: "server.key" }, "give a file's contents, not its path"],
    [{ cert, key, ca: ["ca.crt"] }, "tls.ca is not in PEM form"],
    [{ cert, key, ca: key }, "tls.ca holds no certificate"],
    [{ cert: key, key: cert }, "tls.cert holds no certificate"],
    [{ cert, key: cert }, "tls.key holds no private key"],
    [{ cert, key: identity("client").key }, "is not the key of tls.cert"],
    [{ cert, key: generateKeyPairSync("ed25519").privateKey.export(pem) }, "is not the key of tls.cert"],
    [{ cert, key: locked }, "give its right passphrase"],
    [{ cert, key: locked, passphrase: "hunter3" }, "give its right passphrase"],
    [{ pfx: Buffer.from("hunter2"), passphrase: 271828 }, "Node refuses the option tls"],
    [{ cert, key, minVersion: "1.3" }, "Node refuses the option tls"],
    [{ cert, key, requestcert: true }, 'did you mean "requestCert"?'],
    [{ cert, key, caFile: "ca.crt" }, 'did you mean "ca"?'],
    [{ certificate: cert, key }, 'did you mean "cert"?'],
  ])("an option that cannot work throws at once, on either end: %#", async (tls, message) => {
    const listener = await rawServer();
    const attempts = [
      async () => new Server({ tls } as never),
      () => connect(listener.address.replace("tcp", "tls"), { tls } as never),
    ];
    for (const attempt of attempts) {
      const error = await attempt().catch((thrown) => thrown);
      expect(error).toMatchObject({ name: "TypeError", message: expect.stringContaining(message) });
      expect(inspect(error, { depth: null })).not.toMatch(/hunter|271828|BEGIN|MIG/);
    }
    expect(listener.sockets).toEqual([]);
  });

  test("a server with no certificate, and an encrypted key with its passphrase", async () => {
    expect(() => new Server({ tls: { ca } })).toThrow("has no certificate");
    await expect(testServer().listen("tls://127.0.0.1:0")).rejects.toThrow("needs a certificate");
    const { address } = await secureServer({ cert, key: locked, passphrase: "hunter2" });
    expect(await who(address, { tls: { ca } })).toBe("undefined");
  });
});

test("a probe that only opens a socket is let go at once, and is no warning", async () => {
  const { address, logger } = await secureServer(identity("server"), undefined, { connectTimeoutMs: Infinity });
  const probe = await rawClient(address);
  probe.socket.end();
  await probe.rest();
  await who(address, { tls: { ca } });
  expect(logger.of("warn")).toEqual([]);
});

test("close is not held up by a peer that never finishes its TLS handshake", async () => {
  const { address, server } = await secureServer(identity("server"), undefined, { connectTimeoutMs: Infinity });
  const { socket } = await rawClient(address);
  await who(address, { tls: { ca } });
  await Promise.all([server.close({ graceMs: Infinity }), once(socket, "close")]);
  expect(socket.destroyed).toBe(true);
});

describe("replaceCertificates", () => {
  const fingerprint = (name) => new X509Certificate(identity(name).cert).fingerprint256;
  const client = { ca, ...identity("client"), checkServerIdentity: () => undefined };

  test.each(["tls", "wss", "https"])("changes what new %s connections see, and drops none", async (scheme) => {
    const { server, address } = await secureServer(mutual, `${scheme}://127.0.0.1:0`);
    const seen: string[] = [];
    const options = { tls: client, reconnect: false, onConnect: (link) => seen.push(link.certificate.fingerprint256) };
    const early = await testConnect(address, options);
    server.replaceCertificates(identity("elsewhere"));
    // The authority for clients was not named, so it stays.
    expect(await who(address, options)).toBe("billing");
    expect(await who(await server.listen(`${scheme}://127.0.0.1:0`), options)).toBe("billing");
    expect((await early.dispatch("who")).status).toBe(200);
    expect(seen).toEqual(["server", "elsewhere", "elsewhere"].map(fingerprint));
  });

  test("changes which clients are trusted", async () => {
    const { server, address } = await secureServer(mutual);
    server.replaceCertificates({ ca: otherCa });
    expect(await who(address, { tls: { ca, ...identity("stranger") } })).not.toBe("undefined");
    expect(await refusal(address, { tls: client })).toContain("certificate");
  });

  test("changes nothing when it throws", async () => {
    const { server, address } = await secureServer(identity("server"));
    expect(() => server.replaceCertificates({ cert: identity("elsewhere").cert })).toThrow("is not the key of");
    expect(() => server.replaceCertificates({ requestCert: true } as never)).toThrow("cannot be replaced");
    expect(() => testServer().replaceCertificates(identity("server"))).toThrow("has no certificates");
    expect(await who(address, { tls: { ca } })).toBe("undefined");
  });
});

test("a checkServerIdentity that throws refuses the server, and does not end the process", async () => {
  const { address } = await secureServer(identity("server"));
  const checkServerIdentity = () => {
    throw new Error("not the pinned key");
  };
  expect(await refusal(address, { tls: { ca, checkServerIdentity } })).toContain("not the pinned key");
  expect(await who(address, { tls: { ca, checkServerIdentity: () => undefined } })).toBe("undefined");
});

test("an option that Node would ignore beside secureContext is an error", async () => {
  const { address } = await secureServer(identity("server"));
  expect(await who(address, { tls: { secureContext: createSecureContext({ ca }) } })).toBe("undefined");
  await expect(connect(address, { tls: { secureContext: createSecureContext(), ca } })).rejects.toThrow(
    "ignores tls.ca",
  );
});

test("Node's own limit on a handshake does not cut connectTimeoutMs short", async () => {
  const { address } = await secureServer(identity("server"), undefined, { connectTimeoutMs: 3_600_000 });
  const setTimeout = vi.spyOn(TLSSocket.prototype, "setTimeout");
  await who(address, { tls: { ca } });
  const [[limitMs]] = setTimeout.mock.calls;
  setTimeout.mockRestore();
  expect(limitMs).toBeGreaterThanOrEqual(3_600_000);
});
