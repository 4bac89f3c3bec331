import { posix, resolve } from "node:path";
import { parseAllDocuments } from "yaml";
import {
  dependencyFields,
  type Lock,
  localOrigin,
  type Origin,
  recordAt,
  revisionOf,
  splitName,
  textAt,
} from "./lock.js";

/** Both sides mostly have the same file, and a large one takes a second to parse. */
let lastParsed: { readonly text: string; readonly lock: unknown } | undefined;

/** pnpm-lock.yaml gives each project and each package a reference for every dependency. */
export function pnpmLock(text: string, top: string): Lock {
  if (lastParsed?.text !== text) lastParsed = { text, lock: parseLock(text) };
  const { lock } = lastParsed;
  const packages = recordAt(lock, "packages") ?? {};
  const snapshots = recordAt(lock, "snapshots") ?? packages;

  const originAt = (key: string): Origin => {
    const bare = key.replace(/\(.*/, "");
    const entry = recordAt(packages, key) ?? recordAt(packages, bare);
    const resolution = recordAt(entry, "resolution");
    const [directory, tarball, integrity] = ["directory", "tarball", "integrity"].map((one) => textAt(resolution, one));
    if (directory !== undefined) return { kind: "copy", path: resolve(top, directory), key };
    const local = localOrigin(top, tarball ?? "");
    if (local) return { ...local, integrity, key };
    const [name, version] = nameAndVersion(bare);
    const patch = /patch_hash=\w+/.exec(key.replace(/\((?!patch_hash).*/, ""))?.[0];
    const revision =
      [textAt(resolution, "commit") ?? revisionOf(tarball), patch].filter(Boolean).join(" ") || undefined;
    return {
      kind: "remote",
      name: textAt(entry, "name") ?? name,
      version: textAt(entry, "version") ?? version,
      revision,
      integrity,
      key,
    };
  };

  const follow = (dependent: unknown, folder: string, name: string): Origin | undefined => {
    const [reference] = dependencyFields.flatMap(
      (field) => textAt(recordAt(dependent, field, name), "version") ?? textAt(recordAt(dependent, field), name) ?? [],
    );
    if (reference === undefined) return undefined;
    if (reference.startsWith("link:")) return localOrigin(resolve(top, folder), reference);
    const keys = [`${name}@${reference}`, `/${name}@${reference}`, `/${name}/${reference}`, reference];
    const key = keys.find((one) => Object.hasOwn(snapshots, one));
    return key === undefined ? undefined : originAt(key);
  };

  return {
    find({ name, folder, key }) {
      if (key !== undefined) return follow(snapshots[key], ".", name);
      const importers = recordAt(lock, "importers") ?? { ".": lock };
      for (let from = folder, last = ""; from !== last; [last, from] = [from, posix.dirname(from)]) {
        const origin = follow(importers[from], from, name);
        if (origin) return origin;
      }
      return undefined;
    },
    named: (name) =>
      Object.keys(snapshots)
        .filter((key) => nameAndVersion(key)[0] === name)
        .map(originAt),
  };
}

/** A damaged file tells nothing. */
function parseLock(text: string): unknown {
  // The last document is the project's. One before it locks pnpm's own tools.
  const document = parseAllDocuments(text, { schema: "failsafe", uniqueKeys: false }).at(-1);
  try {
    return document?.errors.length === 0 ? document.toJS() : undefined;
  } catch {
    // An alias with no anchor is found only here.
    return undefined;
  }
}

/** A key is `name@1.0.0` since version 9 of the file, `/name@1.0.0` in 6, and `/name/1.0.0_peers` in 5. */
function nameAndVersion(key: string): [string, string] {
  const [, name, version] = /^\/((?:@[^/]+\/)?[^/@]+)\/(\d[^_]*)/.exec(key) ?? [];
  return name && version ? [name, version] : splitName(key.replace(/^\//, ""));
}
