import { readFileSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { type Fit, starterFiles, starterScripts, starterTools } from "../../init/starter.js";
import { statOf } from "../files.js";
import { CommandError, displayPath, type ExitCode, type Io } from "../io.js";
import { findObstacle, holdsText, replaceFiles } from "../outputs.js";
import { ownPackage } from "../own-package.js";
import { isRecord, readManifest } from "../packages.js";
import { readBuilds, sourceFolderOf } from "../project/builds.js";
import { withExcluded } from "../project/exclude.js";
import { importExtFor } from "../project/import-ext.js";
import { tsConfigsIn } from "../project/tsconfigs.js";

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
  const builds = readBuilds(tsConfigsIn(io.cwd));
  const source = sourceFolderOf(builds);
  const out = source === undefined ? "generated" : `${source}/generated`;
  // Without a tsconfig, this may be a new project inside another, whose needs are not its own.
  const fit: Fit = { out, importExt: builds.length === 0 ? "js" : await importExtFor(join(io.cwd, out)) };
  for (const [path, text] of starterFiles(fit)) {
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
  for (const name of addToManifest(manifest, fit)) clashes.add(`the script ${name}`);
  if (clashes.size > 0) {
    const hint = "nothing was changed; move them away, or run `petrel-rpc init` in an empty folder to see what it adds";
    throw new CommandError(`these already exist, with other contents: ${[...clashes].join(", ")}`, hint);
  }
  if (JSON.stringify(manifest) !== before) {
    writes.set(original === undefined ? manifestPath : realpathSync(manifestPath), inStyleOf(original, manifest));
    said.push(`${original === undefined ? "created" : "updated"} package.json`);
  }

  // The starter may not compile as the project does, and a file beside `src/` would move all that the build writes.
  for (const build of builds) {
    const text = withExcluded(build, build.config.compilerOptions?.noEmit || source ? ["rpc"] : ["rpc", out]);
    if (text === undefined) continue;
    writes.set(realpathSync(build.path), text);
    said.push(`updated ${basename(build.path)}, to keep the starter out of your build`);
  }

  replaceFiles(writes);
  const manager = packageManager(io.cwd);
  io.stdout(`${said.join("\n") || "everything is in place already"}\n\n`);
  io.stdout(`Make a first call:\n\n  ${manager} install\n  ${manager} run rpc:demo\n\n`);
  io.stdout("Then edit schema/greeter.rpc. The scripts rpc:server and rpc:client run each side alone.\n");
  return 0;
}

/** Adds the scripts and dependencies that are missing, and gives the names of the scripts that are taken. */
function addToManifest(manifest: Record<string, unknown>, fit: Fit): string[] {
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
  const wanted = starterScripts(fit);
  for (const [name, command] of Object.entries(wanted)) scripts[name] ??= command;
  depend("dependencies", "petrel-rpc", `^${ownPackage.version}`);
  for (const name of ["@types/node", "typescript"] as const)
    depend("devDependencies", name, ownPackage.devDependencies[name]);
  for (const [name, range] of Object.entries(starterTools(fit))) depend("devDependencies", name, range);
  return Object.keys(wanted).filter((name) => scripts[name] !== wanted[name]);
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
