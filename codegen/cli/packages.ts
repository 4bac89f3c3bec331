import { readFileSync, realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Package, Resolver } from "../check/resolver.js";
import { statOf } from "./files.js";
import { CommandError, displayPath, type Io } from "./io.js";

/**
 * Finds packages as Node does, in each `node_modules` from a folder upwards. Links are followed first, which is
 * how pnpm and workspaces give a package its own dependencies.
 */
export function packageResolver(io: Pick<Io, "cwd">, from: string): Resolver {
  const found = new Map<string, ReturnType<Resolver["findPackage"]>>();
  return {
    findPackage(name) {
      const result = found.get(name) ?? searchUpwards(io, resolve(io.cwd, from), name);
      found.set(name, result);
      return result;
    },
  };
}

function searchUpwards(io: Pick<Io, "cwd">, from: string, name: string): ReturnType<Resolver["findPackage"]> {
  const start = statOf(from) ? realpathSync(from) : from;
  const searched: string[] = [];
  for (let folder = start, last = ""; folder !== last; [last, folder] = [folder, dirname(folder)]) {
    const modules = join(folder, "node_modules");
    if (basename(folder) === "node_modules" || !statOf(modules)) continue;
    if (statOf(join(modules, name, "package.json"))) return openPackage(io, realpathSync(join(modules, name)));
    searched.push(displayPath(io, modules));
  }
  return { searched: searched.length > 0 ? searched : [`every node_modules from ${displayPath(io, start)} upwards`] };
}

function openPackage(io: Pick<Io, "cwd">, folder: string): Package {
  return {
    ...packageResolver(io, folder),
    ...describePackage(readManifest(io, join(folder, "package.json"))),
    displayPath: displayPath(io, folder),
    read(path) {
      const file = join(folder, path);
      return statOf(file)?.isFile() ? { displayPath: displayPath(io, file), content: readFileSync(file) } : undefined;
    },
  };
}

export function describePackage({ version, exports }: Record<string, unknown>): Pick<Package, "version" | "entry"> {
  return {
    version: typeof version === "string" ? version : "0.0.0",
    entry: (subpath) => exportedPath(exports, `./${subpath}`) ?? subpath,
  };
}

/** The contents of a package.json. */
export function readManifest(io: Pick<Io, "cwd">, path: string): Record<string, unknown> {
  return parseManifest(readFileSync(path, "utf8"), displayPath(io, path));
}

export function parseManifest(text: string, shown: string): Record<string, unknown> {
  let manifest: unknown;
  try {
    manifest = JSON.parse(text.replace(/^\uFEFF/, ""));
  } catch (error) {
    throw new CommandError(`${shown} is not valid JSON: ${(error as Error).message}`);
  }
  if (isRecord(manifest)) return manifest;
  throw new CommandError(`${shown} does not hold a JSON object`);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Where `exports` sends a subpath, if to a `.rpc` file. A package need not list its schemas there. */
function exportedPath(exports: unknown, subpath: string): string | undefined {
  if (!isRecord(exports)) return undefined;
  const patterns = Object.keys(exports)
    .filter((key) => key.includes("*"))
    .sort((one, other) => other.indexOf("*") - one.indexOf("*") || other.length - one.length);
  const candidates = targetsOf(exports[subpath]);
  for (const pattern of patterns) {
    const [prefix = "", suffix = ""] = pattern.split("*");
    if (subpath.length < pattern.length || !subpath.startsWith(prefix) || !subpath.endsWith(suffix)) continue;
    const matched = subpath.slice(prefix.length, subpath.length - suffix.length);
    candidates.push(...targetsOf(exports[pattern]).map((target) => target.split("*").join(matched)));
  }
  return candidates.find((target) => target.endsWith(".rpc"));
}

/** Every path under any condition, in the order written. */
function targetsOf(target: unknown): string[] {
  if (typeof target === "string") return [target];
  return typeof target === "object" && target !== null ? Object.values(target).flatMap(targetsOf) : [];
}
