import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Order } from "./contender.js";

/** This file runs from `dist/bench/`. */
export const root: string = fileURLToPath(new URL("../..", import.meta.url));
export const peers: string = join(root, "bench/peers");
export const order: Order = JSON.parse(readFileSync(join(root, "bench/race-order.json"), "utf8"));

/** Runs a Node script to its end, and gives what it printed. */
export function node(cwd: string, ...args: string[]): string {
  return execFileSync(process.execPath, args, { cwd, encoding: "utf8", stdio: "pipe", maxBuffer: 2 ** 28 });
}

export function petrelRpc(cwd: string, ...args: string[]): void {
  node(cwd, join(root, "dist/codegen/cli/main.js"), ...args);
}

/** A folder that is removed when the benchmark ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "petrel-bench-"));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function versionOf(name: string, folder: string): string {
  return `${name} ${JSON.parse(readFileSync(join(folder, "node_modules", name, "package.json"), "utf8")).version}`;
}
