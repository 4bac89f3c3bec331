import { createHash, X509Certificate } from "node:crypto";
import { inspect } from "node:util";
import type { ConnectOptions, ServerOptions } from "petrel-rpc";
import { expect } from "vitest";
import { failureOf, recordingLogger, testConnect, testServer } from "../../../support/peers.js";
import { identity } from "../../../support/tls.js";

/** A server whose method `who` answers with the name on the caller's certificate. */
export async function secureServer(tls: ServerOptions["tls"], at = "tls://127.0.0.1:0", more: ServerOptions = {}) {
  const logger = recordingLogger();
  const server = testServer({ tls, logger, ...more });
  server.register("who", (_, call) => ({ status: 200, payload: `"${call.connection.certificate?.subject.CN}"` }));
  return { server, logger, address: await server.listen(at) };
}

export async function who(address: string, options: ConnectOptions) {
  const { payload } = await (await testConnect(address, options)).dispatch("who");
  return JSON.parse(Buffer.from(payload).toString());
}

/** The message of a failed `connect`. It must be one sentence, and the error must hold no key. */
export async function refusal(address: string, options: ConnectOptions) {
  const error = await failureOf(testConnect(address, options));
  expect(error.message).not.toMatch(/\n|\. /);
  expect(inspect(error, { depth: null })).not.toContain("PRIVATE KEY");
  return error.message;
}

export function pin(name: Parameters<typeof identity>[0]) {
  const publicKey = new X509Certificate(identity(name).cert).publicKey.export({ type: "spki", format: "der" });
  return `sha256:${createHash("sha256").update(publicKey).digest("base64")}`;
}
