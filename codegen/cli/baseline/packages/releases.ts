import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { statOf } from "../../files.js";
import { foldersAbove } from "../../paths.js";
import type { Tree } from "../tree.js";
import type { CurrentPackage } from "./current.js";
import type { LocalOrigin, RemoteOrigin } from "./locks/lock.js";

/** How today's package differs from the release that was locked, or undefined if it is that release. */
export function differenceFrom(was: RemoteOrigin, today: CurrentPackage): string | undefined {
  const { name } = today.manifest;
  if (was.version !== undefined && was.version !== today.version) return `${was.version}, and now ${today.version}`;
  const remotes = today.origins.filter((origin) => origin.kind === "remote");
  if (remotes.length < today.origins.length) return `a release, and now ${today.displayPath}`;
  const now = remotes.find(({ version }) => version === undefined || version === today.version);
  // A git dependency may be installed under any name.
  if (was.revision === undefined && was.name !== undefined && typeof name === "string" && was.name !== name) {
    return `${was.name}, and now ${name}`;
  }
  const isCommit = /^[\da-f]{40}/.test(was.revision ?? "");
  const isSame = isCommit ? undefined : haveSameHash(was.integrity, now?.integrity);
  if (isSame === false) return `other contents under version ${today.version}`;
  const patchOf = (origin: RemoteOrigin | undefined): string | undefined => /patch.*/.exec(origin?.revision ?? "")?.[0];
  if (was.revision === now?.revision || (isSame && patchOf(was) === patchOf(now))) return undefined;
  return `${was.revision ?? today.version}, and now ${now?.revision ?? today.version}`;
}

/** A tarball that git does not hold is still known by the hash in the lock file. */
export function isSameTarball({ integrity = "" }: LocalOrigin, today: CurrentPackage): boolean {
  return today.origins.some((now) => {
    if (now.kind === "remote") return false;
    if (!statOf(now.path)?.isFile()) return haveSameHash(integrity, now.integrity);
    const content = readFileSync(now.path);
    const hashes = ["sha1", "sha512"].map((name) => `${name}-${createHash(name).update(content).digest("base64")}`);
    return haveSameHash(integrity, hashes.join(" "));
  });
}

/** Whether patch-package, which no lock file records, changes the package's schemas in another way than it did. */
export function isPatchedOtherwise(past: Tree, schemaFolder: string, name: string, today: CurrentPackage): boolean {
  const file = join("patches", `${name.replace("/", "+")}+${today.version}.patch`);
  const schemaHunks = (patches: readonly (Buffer | undefined)[]): string =>
    (patches.find(Boolean)?.toString() ?? "")
      .replaceAll("\r\n", "\n")
      .split(/^(?=diff --git )/m)
      .filter((part) => /^.*\.rpc"?\n/.test(part))
      .join("");
  const before = past.upwards(schemaFolder).map((folder) => past.read(join(folder, file)));
  const now = foldersAbove(today.installedAt).map((folder) => join(folder, file));
  return schemaHunks(before) !== schemaHunks(now.filter(statOf).map((path) => readFileSync(path)));
}

/** Undefined unless both have a hash by the same algorithm. */
function haveSameHash(one = "", other = ""): boolean | undefined {
  const hashes = other.split(" ");
  const comparable = one
    .split(" ")
    .filter((hash) => hash && hashes.some((its) => its.startsWith(`${hash.split("-")[0]}-`)));
  return comparable.length === 0 ? undefined : comparable.some((hash) => hashes.includes(hash));
}
