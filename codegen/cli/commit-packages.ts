import { posix, resolve } from "node:path";
import type { Package, Resolver } from "../check/resolver.js";
import { isIgnored } from "./files.js";
import type { Commit } from "./git.js";
import type { Io } from "./io.js";
import { describePackage, packageResolver, parseManifest } from "./packages.js";

const lockFiles = ["package-lock.json", "npm-shrinkwrap.json", "pnpm-lock.yaml", "yarn.lock", "bun.lock"];

/** The packages of a schema folder at a commit. Git holds those of the workspace; others are read as installed. */
export function commitResolver(io: Io, commit: Commit, schemaFolder: string): Resolver {
  const warned = new Set<string>();
  const warnIfUpgraded = (name: string, { version }: Package): void => {
    if (warned.has(name)) return;
    warned.add(name);
    const lock = lockAbove(commit, commit.pathOf(schemaFolder));
    if (lock === undefined || !locksAnother(lock, name, version)) return;
    io.stderr(
      `warning: ${commit.ref} has another version of ${name}, but both sides were read with ${version}, so the upgrade was not checked\n` +
        `hint: check ${commit.ref} out elsewhere, install its packages, and give --against that folder\n`,
    );
  };

  const over = (installed: Resolver): Resolver => {
    const known = new Map<string, ReturnType<Resolver["findPackage"]>>();
    const find = (name: string): ReturnType<Resolver["findPackage"]> => {
      const found = installed.findPackage(name);
      if ("searched" in found) return openAt(commit, commit.packageFolder(name), over(installed)) ?? found;
      const home = commit.pathOf(resolve(io.cwd, found.displayPath));
      const isInWorkspace = !home.split("/").some(isIgnored);
      const dependencies = over(found);
      const tracked =
        (home.startsWith("..") ? undefined : openAt(commit, home, dependencies)) ??
        (isInWorkspace ? openAt(commit, commit.packageFolder(name), dependencies) : undefined);
      if (tracked === undefined) warnIfUpgraded(name, found);
      return tracked ?? { ...found, ...dependencies };
    };
    return {
      findPackage(name) {
        const result = known.get(name) ?? find(name);
        known.set(name, result);
        return result;
      },
    };
  };
  return over(packageResolver(io, schemaFolder));
}

function openAt(commit: Commit, home: string | undefined, dependencies: Resolver): Package | undefined {
  if (home === undefined) return undefined;
  const read = (path: string): { displayPath: string; content: Buffer } | undefined => {
    const content = commit.read(posix.join(home, path));
    return content && { displayPath: `${commit.ref}:${posix.join(home, path)}`, content };
  };
  const manifest = read("package.json");
  if (manifest === undefined) return undefined;
  const described = describePackage(parseManifest(manifest.content.toString(), manifest.displayPath));
  return { ...dependencies, ...described, displayPath: `${commit.ref}:${home}`, read };
}

function lockAbove(commit: Commit, folder: string): string | undefined {
  for (const name of lockFiles) {
    const lock = commit.read(posix.join(folder, name));
    if (lock !== undefined) return lock.toString();
  }
  return posix.dirname(folder) === folder ? undefined : lockAbove(commit, posix.dirname(folder));
}

/** pnpm and Bun write `name@version`. npm and Yarn give the version on the line after the name. */
function locksAnother(lock: string, name: string, version: string): boolean {
  const quote = (text: string): string => text.replace(/[^\w@/-]/g, "\\$&");
  const entry = String.raw`(?:node_modules/|["'\s]/?)${quote(name)}(?=[@"])`;
  const same = String.raw`${entry}(?:@|.*\r?\n\s*"?version"?:? "?)${quote(version)}(?![\w.+-])`;
  return new RegExp(entry).test(lock) && !new RegExp(same).test(lock);
}
