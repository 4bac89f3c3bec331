import { posix, resolve } from "node:path";
import { type Lock, localOrigin, type Origin, recordAt, revisionOf, splitName, textAt } from "./lock.js";

/** package-lock.json lists each package at the path where it is installed. */
export function npmLock(text: string, top: string): Lock {
  const packages = packagesIn(text);
  const originAt = (key: string, name: string): Origin => {
    const entry = recordAt(packages.get(key));
    const [resolved, integrity] = [textAt(entry, "resolved"), textAt(entry, "integrity")];
    if (entry?.link === true) return { kind: "link", path: resolve(top, resolved ?? "") };
    const local = localOrigin(top, resolved ?? "");
    if (local) return { ...local, integrity, key };
    const [version, revision] = [textAt(entry, "version"), revisionOf(resolved)];
    return { kind: "remote", name: textAt(entry, "name") ?? name, version, revision, integrity, key };
  };
  return {
    find({ name, folder, key = folder }) {
      for (let from = key, last = ""; from !== last; [last, from] = [from, posix.dirname(from)]) {
        const path = posix.join(from, "node_modules", name);
        if (packages.has(path)) return originAt(path, name);
      }
      return undefined;
    },
    named: () => [],
  };
}

function packagesIn(text: string): Map<string, unknown> {
  let lock: unknown;
  try {
    lock = JSON.parse(text);
  } catch {
    // npm mends a file with merge conflicts by itself, so one may have been committed. Its whole entries still count.
    const entries = text.matchAll(/"([^"\n]*node_modules\/[^"\n]+)": \{\s*"version": "([^"\n]+)"/g);
    return new Map(Array.from(entries, ([, key = "", version]) => [key, { version }]));
  }
  const packages = recordAt(lock, "packages");
  return new Map(packages ? Object.entries(packages) : flatten(lock, ""));
}

/** Version 1 nests its packages, and has their origin in `version`. */
function flatten(parent: unknown, prefix: string): [string, unknown][] {
  return Object.entries(recordAt(parent, "dependencies") ?? {}).flatMap(([name, entry]) => {
    const key = `${prefix}node_modules/${name}`;
    const version = textAt(entry, "version") ?? "";
    const [realName, realVersion] = splitName(version.slice("npm:".length));
    const origin = version.startsWith("npm:")
      ? { name: realName, version: realVersion }
      : version.includes(":") && { resolved: version, version: undefined };
    return [[key, { ...recordAt(entry), ...origin }], ...flatten(entry, `${key}/`)];
  });
}
