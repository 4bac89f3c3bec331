// Other programs, for test/interop.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import { onTestFailed, onTestFinished } from "vitest";
import { tempProject } from "./cli.js";

/** Debian's own, which is the one that sees Debian's packages. */
export const PYTHON = "/usr/bin/python3";

export async function output(command: string, argv: string[], options: object = {}): Promise<string> {
  return (await promisify(execFile)(command, argv, { maxBuffer: 2 ** 26, ...options })).stdout;
}

/** Runs a program until the test ends. If the test fails, says what became of the program. */
export async function startProgram(command: string, argv: string[], options: object = {}) {
  const child = spawn(command, argv, { stdio: ["ignore", "pipe", "pipe"], ...options });
  let log = "";
  child.stderr.on("data", (text) => {
    log = (log + text).slice(-4000);
  });
  let fate: string;
  onTestFinished(() => {
    fate = child.kill("SIGKILL") ? "was still running" : `had ended with ${child.exitCode ?? child.signalCode}`;
  });
  onTestFailed(({ task }) => {
    task.result.errors[0].message += `\n\n${child.spawnargs.join(" ")} ${fate}. Its standard error ends:\n${log}`;
  });
  await once(child, "spawn");
  return child;
}

export async function firstLineOf(child): Promise<string> {
  for await (const line of createInterface(child.stdout)) return line;
  throw new Error(`${child.spawnargs.join(" ")} printed nothing`);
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
