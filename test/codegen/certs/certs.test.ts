import { createPrivateKey, X509Certificate } from "node:crypto";
import { rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readFiles, runCli, tempProject, writeFiles } from "../../support/cli.js";
import { testConnect, testServer } from "../../support/peers.js";
import { identity } from "../../support/tls.js";

async function certs(cwd: string, ...argv: string[]) {
  expect(await runCli(cwd, "certs", ...argv)).toMatchObject({ code: 0, stderr: "" });
  return readFiles(join(cwd, "certs"));
}

test("with no arguments makes an Ed25519 authority and a server for this machine, with private keys", async () => {
  const cwd = tempProject();
  const files = await certs(cwd);
  expect(Object.keys(files)).toEqual(["ca.crt", "ca.key", "server.crt", "server.key"]);
  const server = new X509Certificate(files["server.crt"]);
  expect(server.subjectAltName).toBe("DNS:localhost, IP Address:127.0.0.1, IP Address:0:0:0:0:0:0:0:1");
  expect([server.ca, server.publicKey.asymmetricKeyType]).toEqual([false, "ed25519"]);
  for (const key of ["ca.key", "server.key"]) expect(statSync(join(cwd, "certs", key)).mode & 0o777).toBe(0o600);
});

test.each(["ed25519", "ecdsa"])(
  "a client added later to an %s authority makes a mutual-TLS call",
  async (algorithm) => {
    const cwd = tempProject();
    const before = await certs(cwd, "--algorithm", algorithm);
    const files = await certs(cwd, "--client", "zoë@shop");
    expect(files).toEqual({ ...before, "zoë@shop.crt": expect.any(String), "zoë@shop.key": expect.any(String) });
    const tls = (name) => ({ ca: files["ca.crt"], cert: files[`${name}.crt`], key: files[`${name}.key`] });
    const server = testServer({ tls: { ...tls("server"), requestCert: true } });
    server.register("who", (_, call) => ({ status: 200, payload: String(call.connection.certificate?.subject.CN) }));
    const connection = await testConnect(await server.listen("tls://127.0.0.1:0"), { tls: tls("zoë@shop") });
    expect(Buffer.from((await connection.dispatch("who")).payload).toString()).toBe("zoë@shop");
    expect(createPrivateKey(files["zoë@shop.key"]).asymmetricKeyType).toBe(algorithm === "ecdsa" ? "ec" : algorithm);
  },
);

test("takes names, wildcards and both kinds of IP address, and ends no later than the authority", async () => {
  const hosts = ["Bücher.example.", "*.shop.example", "192.0.2.7", "[2001:DB8::7]", "::ffff:192.0.2.8"];
  const files = await certs(tempProject(), ...hosts, "--name", "shop", "--days", "99999");
  const shop = new X509Certificate(files["shop.crt"]);
  for (const host of ["xn--bcher-kva.example", "a.shop.example"]) expect(shop.checkHost(host)).toBeDefined();
  for (const ip of ["192.0.2.7", "2001:db8::7", "::ffff:192.0.2.8"]) expect(shop.checkIP(ip)).toBe(ip);
  expect(shop.checkHost("localhost")).toBeUndefined();
  expect(shop.validTo).toBe(new X509Certificate(files["ca.crt"]).validTo);
});

test("passphrases encrypt the keys, and the authority's is needed to use it again", async () => {
  const cwd = tempProject({ one: "for the CA\n", two: "for the server\r\n" });
  const files = await certs(cwd, "--ca-passphrase-file", "one", "--passphrase-file", "two");
  expect(files["server.key"]).toContain("ENCRYPTED");
  expect(createPrivateKey({ key: files["server.key"], passphrase: "for the server" }).type).toBe("private");
  expect((await runCli(cwd, "certs", "--client", "a")).stderr).toContain("certs/ca.key is encrypted");
  const wrong = await runCli(cwd, "certs", "--client", "a", "--ca-passphrase-file", "two");
  expect(wrong.stderr).toContain("has another passphrase");
  expect((await certs(cwd, "--client", "a", "--ca-passphrase-file", "one"))["a.key"]).not.toContain("ENCRYPTED");
  const misplaced = await runCli(cwd, "certs", "--client", "b", "--passphrase-file", "hunter2");
  expect(misplaced).toMatchObject({ code: 1, stderr: expect.not.stringContaining("hunter2") });
});

test.each([
  [["localhost", "--client", "new"], 1, "certs/server.crt exists, so nothing was written"],
  [["--client", "a", "--algorithm", "ecdsa"], 1, "has no ecdsa key"],
  [["--client", "../a"], 2, "cannot name a certificate"],
  [["--client", "CA"], 2, "two certificates would be called CA"],
  [["--name", "a", "--client", "a"], 2, "two certificates would be called a"],
  [["--name", "a", "--days", "1.5"], 2, "--days must be a whole number"],
  ...["tls://a", "a:80", "a/b", "a b", "a.*.b", "10.1", "", "fe80::1%eth0"].map((host) => [[host], 2, "is not a host"]),
])("refuses %j, and changes nothing", async (argv, code, message) => {
  const cwd = tempProject();
  const before = await certs(cwd);
  expect(await runCli(cwd, "certs", ...argv)).toEqual({ code, stdout: "", stderr: expect.stringContaining(message) });
  expect(readFiles(join(cwd, "certs"))).toEqual(before);
});

test.each([
  [{ "ca.key": identity("server").key }, "ca.key is not the key of ca.crt"],
  [{ "ca.key": "junk" }, "ca.key is not a private key"],
  [{ "ca.crt": "junk" }, "ca.crt is not a certificate"],
  [{ "ca.crt": identity("server").cert }, "ca.crt is not an authority's"],
  [undefined, "ca.key is missing"],
])("names what is wrong with a damaged authority: %#", async (damage, message) => {
  const cwd = tempProject();
  await certs(cwd);
  if (damage) writeFiles(join(cwd, "certs"), damage);
  else rmSync(join(cwd, "certs/ca.key"));
  const result = await runCli(cwd, "certs", "--client", "a");
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});
