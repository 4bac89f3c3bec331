import { once } from "node:events";
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { createSecureContext, createServer } from "node:tls";
import { connect } from "petrel-rpc";
import { expect, onTestFinished, test } from "vitest";
import { tempProject } from "../../../support/cli.js";
import { ca, identity, otherCa } from "../../../support/tls.js";
import { pin, refusal, secureServer, who } from "./support.js";

function fileWith(text?: string) {
  return join(tempProject(text === undefined ? {} : { "in/known-keys": text }), "in/known-keys");
}

test.each(["tls", "wss", "https"])("over %s the first key is recorded, and another is refused", async (scheme) => {
  const { server, address } = await secureServer(identity("stranger"), `${scheme}://127.0.0.1:0`);
  const { host } = new URL(address);
  const knownKeys = fileWith();
  await Promise.all([who(address, { knownKeys }), who(address, { knownKeys })]);
  expect(statSync(knownKeys).mode & 0o777).toBe(0o600);

  server.replaceCertificates(identity("server"));
  const message = await refusal(address, { knownKeys });
  expect(message).toContain(`line 1 of ${knownKeys}`);
  expect(message).toContain(`"${host} ${pin("server")}"`);
  expect(readFileSync(knownKeys, "utf8")).toBe(`${host} ${pin("stranger")}\n`);
});

test.each(["tls", "wss", "https"])("an impostor is sent nothing over %s", async (scheme) => {
  const received: Buffer[] = [];
  const impostor = createServer(identity("stranger"), (socket) => {
    socket.on("error", () => {}).on("data", (bytes) => received.push(bytes));
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void impostor.close());
  await once(impostor, "listening");
  const host = `127.0.0.1:${(impostor.address() as AddressInfo).port}`;
  const address = scheme === "tls" ? `tls://${host}` : `${scheme}://${host}/?token=private`;
  expect(await refusal(address, { knownKeys: fileWith(`${host} ${pin("server")}`) })).toContain("impostor");
  await once(impostor.close(), "close");
  expect(received).toEqual([]);
});

test("the stored format: comments, any case and line ending, several keys, and kinds of key from the future", async () => {
  const { address } = await secureServer(identity("server"));
  const { port } = new URL(address);
  const named = `tls://localhost:${port}`;
  const text = `\uFEFF# ours\r\n\r\nlocalhost:${port} ${pin("client")}\r\n  LocalHost.:${port}\t${pin("server")} since May\n[::1]:1 next:abc`;
  const knownKeys = fileWith(text);
  await who(named, { knownKeys });
  await who(address, { knownKeys });
  expect(readFileSync(knownKeys, "utf8")).toBe(`${text}\n127.0.0.1:${port} ${pin("server")}\n`);

  writeFileSync(knownKeys, `localhost:${port} next:abc`);
  expect(await refusal(named, { knownKeys })).toContain("impostor");
});

test("with tls.ca the certificate must be trusted as well, or nothing is recorded", async () => {
  const { address } = await secureServer(identity("server"));
  const knownKeys = fileWith();
  expect(await refusal(address, { knownKeys, tls: { ca: otherCa } })).toContain("tls.ca");
  const secureContext = createSecureContext({ ca: otherCa });
  expect(await refusal(address, { knownKeys, tls: { secureContext } })).toContain("tls.ca");
  expect(existsSync(knownKeys)).toBe(false);
  await who(address, { knownKeys, tls: { ca } });
  expect(existsSync(knownKeys)).toBe(true);
});

test("a file that cannot be used is an error at once, which never quotes it", async () => {
  const { address } = await secureServer(identity("server"));
  const failure = (knownKeys, at = address) => connect(at, { knownKeys }).catch((error) => `${error}`);
  expect(await failure(fileWith(`# fine\n${identity("server").key}`))).toMatch(
    /^TypeError: [^\n]*line 2 of (?!.*BEGIN)/,
  );
  expect(await failure(fileWith(`tls://a:1 ${pin("server")}`))).toContain("line 1 of");
  expect(await failure(tempProject())).toContain("cannot be read (EISDIR)");
  expect(await failure("")).toContain("must be a file's path");
  expect(await failure(fileWith(), address.replace("tls", "tcp"))).toContain("is not encrypted");
});
