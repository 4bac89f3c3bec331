import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCli, tempProject } from "../support/cli.js";

test.each(["ed25519", "ecdsa"])(
  "openssl accepts %s certificates, each for its own purpose alone",
  async (algorithm) => {
    const cwd = tempProject({ secret: "open sesame\n" });
    const flags = ["--client", "billing", "--algorithm", algorithm, "--passphrase-file", "secret"];
    expect((await runCli(cwd, "certs", "localhost", "::1", ...flags)).code).toBe(0);
    const openssl = (line: string) => {
      const { status, error } = spawnSync("openssl", line.split(" "), { cwd: join(cwd, "certs") });
      if (error) throw error;
      return status === 0;
    };
    const verifies = (line: string) => openssl(`verify -x509_strict -check_ss_sig -CAfile ca.crt ${line}`);

    expect(verifies("-purpose sslserver -verify_hostname localhost -verify_ip ::1 server.crt")).toBe(true);
    expect(verifies("-purpose sslclient billing.crt")).toBe(true);
    expect(verifies("-purpose sslserver billing.crt")).toBe(false);
    expect(verifies("-purpose sslclient server.crt")).toBe(false);
    expect(verifies("-verify_hostname example.com server.crt")).toBe(false);
    expect(openssl("pkey -noout -in server.key -passin file:../secret")).toBe(true);
  },
);
