import { expect, test, vi } from "vitest";
import { recordingLogger } from "../../../support/peers.js";
import { ca, identity } from "../../../support/tls.js";
import { refusal, secureServer, who } from "./support.js";

const psk = Buffer.alloc(32, 7);
const keys = { billing: psk };
const holding = (key: unknown, name = "billing") => ({ pskCallback: () => ({ psk: key as Buffer, identity: name }) });

test.each(["tls", "wss", "https"])("a pre-shared key alone gives TLS 1.3 over %s", async (scheme) => {
  const protocols: unknown[] = [];
  const pskCallback = (socket, name) => {
    socket.once("secure", () => protocols.push(socket.getProtocol()));
    return keys[name];
  };
  const { address } = await secureServer({ pskCallback }, `${scheme}://127.0.0.1:0`);
  expect(await who(address, { tls: holding(psk) })).toBe("undefined");
  expect(protocols).toEqual(["TLSv1.3"]);
});

test.each([
  ["another key", holding(Buffer.alloc(32, 8)), "the pre-shared keys differ"],
  ["an unknown identity", holding(psk, "nobody"), "the same pre-shared key and identity"],
  ["no key", { ca }, "the same pre-shared key and identity"],
  ["TLS 1.2", { ...holding(psk), minVersion: "TLSv1.2", maxVersion: "TLSv1.2" }, "share no version"],
])("a client with %s is refused, and both ends say why", async (_, tls, message) => {
  const { address, logger } = await secureServer({ pskCallback: (_socket, name) => keys[name] });
  expect(await refusal(address, { tls })).toContain(message);
  await vi.waitFor(
    () => expect(logger.of("warn")).toMatchObject([{ message: expect.stringContaining(message) }]),
    10_000,
  );
});

test("a callback that fails refuses one handshake, and does not end the process", async () => {
  const { address, logger } = await secureServer({ pskCallback: (_socket, name) => keys[name] });
  await refusal(address, { tls: holding(psk, "constructor") });
  expect(logger.of("error")).toMatchObject([{ message: "pskCallback failed" }]);

  for (const tls of [holding("a string of enough length"), holding(Buffer.alloc(4)), holding(psk, "x".repeat(300))]) {
    const own = recordingLogger();
    await refusal(address, { tls, logger: own });
    expect(own.of("error")).toMatchObject([{ fields: { err: { message: expect.stringContaining("must be") } } }]);
  }
  expect(await who(address, { tls: holding(psk) })).toBe("undefined");
});

test("a server that passes over the key is refused, unless the client names an authority too", async () => {
  const { address } = await secureServer(identity("server"));
  // As a certificate from a public authority would, this one passes Node's own check.
  const tls = { ...holding(psk), rejectUnauthorized: false };
  expect(await refusal(address, { tls })).toContain("a certificate in place of the pre-shared key");
  expect(await who(address, { tls: { ...holding(psk), ca } })).toBe("undefined");
});
