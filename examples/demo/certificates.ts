import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** Runs `petrel-rpc certs` for a certificate that lasts as long as this process. */
export function makeCertificates(): { ca: string; cert: string; key: string } {
  const command = fileURLToPath(new URL("dist/codegen/cli/main.js", import.meta.resolve("petrel-rpc/package.json")));
  const folder = mkdtempSync(join(tmpdir(), "petrel-rpc-demo-"));
  const read = (name: string): string => readFileSync(join(folder, name), "utf8");
  try {
    execFileSync(process.execPath, [command, "certs", "--out", folder], { stdio: "pipe" });
    return { ca: read("ca.crt"), cert: read("server.crt"), key: read("server.key") };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
