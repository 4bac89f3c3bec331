// Other programs, for test/interop.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import { onTestFinished } from "vitest";
import { tempProject } from "./cli.js";

/** Debian's own, which is the one that sees Debian's packages. */
export const PYTHON = "/usr/bin/python3";

export async function output(command: string, argv: string[], options: object = {}): Promise<string> {
  return (await promisify(execFile)(command, argv, { maxBuffer: 2 ** 26, ...options })).stdout;
}

/** Runs a program until the test ends. */
export async function startProgram(command: string, argv: string[], options: object = {}) {
  const child = spawn(command, argv, { stdio: ["ignore", "pipe", "ignore"], ...options });
  onTestFinished(() => void child.kill("SIGKILL"));
  await once(child, "spawn");
  return child;
}

export async function firstLineOf(child): Promise<string> {
  for await (const line of createInterface(child.stdout)) return line;
  throw new Error(`${child.spawnargs.join(" ")} printed nothing`);
}

export async function freePort(): Promise<number> {
  const probe = createServer();
  await once(probe.listen(0, "127.0.0.1"), "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}

/** `site` is what goes inside `http { … }`. */
export function startNginx(site: string) {
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((use) => `${use}_temp_path ${use};`);
  const folder = tempProject({
    "nginx.conf": `daemon off; master_process off; pid nginx.pid; events {}
      http { access_log off; ${paths.join(" ")} ${site} }`,
  });
  return startProgram("nginx", ["-p", folder, "-c", "nginx.conf", "-e", "stderr"]);
}
