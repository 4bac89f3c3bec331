import { readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { starterFiles, starterScripts } from "../../init/starter.js";
import { statOf } from "../files.js";
import { CommandError, displayPath, type ExitCode, type Io } from "../io.js";
import { findObstacle, holdsText, replaceFiles } from "../outputs.js";
import { ownPackage } from "../own-package.js";
import { isRecord, readManifest } from "../packages.js";

const lockFiles = {
  "package-lock.json": "npm",
  "pnpm-lock.yaml": "pnpm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
  "bun.lockb": "bun",
};
const dependencySections = ["dependencies", "devDependencies", "peerDependencies", "optionalDependencies"];

export async function run(io: Io): Promise<ExitCode> {
  const writes = new Map<string, string>();
  const clashes = new Set<string>();
  const said: string[] = [];
  for (const [path, text] of starterFiles()) {
    const target = join(io.cwd, path);
    const obstacle = findObstacle(target);
    if (obstacle === undefined && !statOf(target)) {
      writes.set(target, text);
      said.push(`created ${path}`);
    } else if (obstacle !== undefined || !holdsText(readFileSync(target), text)) {
      clashes.add(displayPath(io, obstacle ?? target));
    }
  }

  const manifestPath = join(io.cwd, "package.json");
  const original = statOf(manifestPath) && readFileSync(manifestPath, "utf8");
  const manifest = original === undefined ? { private: true, type: "module" } : readManifest(io, manifestPath);
  const before = JSON.stringify(manifest);
  for (const name of addToManifest(manifest)) clashes.add(`the script ${name}`);
  if (clashes.size > 0) {
    const hint = "nothing was changed; move them away, or run `petrel-rpc init` in an empty folder to see what it adds";
    throw new CommandError(`these already exist, with other contents: ${[...clashes].join(", ")}`, hint);
  }
  if (JSON.stringify(manifest) !== before) {
    writes.set(original === undefined ? manifestPath : realpathSync(manifestPath), inStyleOf(original, manifest));
    said.push(`${original === undefined ? "created" : "updated"} package.json`);
  }

  replaceFiles(writes);
  const manager = packageManager(io.cwd);
  io.stdout(`${said.join("\n") || "everything is in place already"}\n\n`);
  io.stdout(`Make a first call:\n\n  ${manager} install\n  ${manager} run rpc:demo\n\n`);
  io.stdout("Then edit schema/greeter.rpc. The scripts rpc:server and rpc:client run each side alone.\n");
  if (compilesEverything(join(io.cwd, "tsconfig.json"))) {
    io.stderr('note: tsconfig.json has no "include", so your own build will also see rpc/ and generated/\n');
  }
  return 0;
}

/** Adds the scripts and dependencies that are missing, and gives the names of the scripts that are taken. */
function addToManifest(manifest: Record<string, unknown>): string[] {
  const section = (name: string): Record<string, unknown> => {
    manifest[name] ??= {};
    const entries = manifest[name];
    if (isRecord(entries)) return entries;
    throw new CommandError(`"${name}" in package.json is not an object`);
  };
  const depend = (where: string, name: string, range: string): void => {
    const sections = dependencySections.map((key) => manifest[key]);
    if (!sections.some((entries) => isRecord(entries) && name in entries)) section(where)[name] = range;
  };
  const scripts = section("scripts");
  for (const [name, command] of Object.entries(starterScripts)) scripts[name] ??= command;
  depend("dependencies", "petrel-rpc", `^${ownPackage.version}`);
  for (const name of ["@types/node", "typescript"] as const)
    depend("devDependencies", name, ownPackage.devDependencies[name]);
  return Object.keys(starterScripts).filter((name) => scripts[name] !== starterScripts[name]);
}

/** With the indentation and line endings that the file had, so that its diff shows only what was added. */
function inStyleOf(original: string | undefined, manifest: unknown): string {
  const indent = /^[ \t]+(?=")/m.exec(original ?? "")?.[0] ?? "  ";
  const text = `${JSON.stringify(manifest, undefined, indent)}\n`;
  return original?.includes("\r\n") ? text.replaceAll("\n", "\r\n") : text;
}

/** By the nearest lock file, which in a workspace is in a folder above. */
function packageManager(folder: string): string {
  const found = Object.entries(lockFiles).find(([name]) => statOf(join(folder, name)))?.[1];
  return found ?? (folder === dirname(folder) ? "npm" : packageManager(dirname(folder)));
}

function compilesEverything(tsconfig: string): boolean {
  return (
    statOf(tsconfig)?.isFile() === true &&
    !/^[^/\n]*"(?:include|files|extends)"\s*:/m.test(readFileSync(tsconfig, "utf8"))
  );
}
