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
  const { version, exports } = readManifest(io, join(folder, "package.json"));
  return {
    ...packageResolver(io, folder),
    version: typeof version === "string" ? version : "0.0.0",
    displayPath: displayPath(io, folder),
    entry: (subpath) => exportedPath(exports, `./${subpath}`) ?? subpath,
    read(path) {
      const file = join(folder, path);
      return statOf(file)?.isFile() ? { displayPath: displayPath(io, file), content: readFileSync(file) } : undefined;
    },
  };
}

/** The contents of a package.json. */
export function readManifest(io: Pick<Io, "cwd">, path: string): Record<string, unknown> {
  const text = readFileSync(path, "utf8").replace(/^\uFEFF/, "");
  let manifest: unknown;
  try {
    manifest = JSON.parse(text);
  } catch (error) {
    throw new CommandError(`${displayPath(io, path)} is not valid JSON: ${(error as Error).message}`);
  }
  if (isRecord(manifest)) return manifest;
  throw new CommandError(`${displayPath(io, path)} does not hold a JSON object`);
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
