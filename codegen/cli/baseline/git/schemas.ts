import { existsSync } from "node:fs";
import { basename, extname, join, posix, relative, resolve, sep } from "node:path";
import type { InputFile } from "../../../compile.js";
import { isIgnored, statOf } from "../../files.js";
import { git, records } from "../../git.js";
import { realPathOf } from "../../paths.js";
import { isPartOf } from "../gaps.js";
import type { Located, Snapshot, Stored, Unknown } from "./snapshot.js";
import { findUntracked } from "./untracked.js";
import { pinOf } from "./work-tree.js";

/** A part of the schema folder that git has no record of. */
export interface Unrecorded extends Omit<Unknown, "kind"> {
  /** Within the schema folder. */
  readonly part: string;
  /** Where it led, if to a place that the commit does not have. */
  readonly target?: string;
}

export interface StoredSchemas {
  readonly folder: string;
  readonly files: readonly InputFile[];
  readonly unrecorded: readonly Unrecorded[];
}

/** What a schema folder held at a commit, even if it has moved since. `today` lists the paths within it now. */
export function readSchemas(snapshot: Snapshot, folder: string, today: readonly string[]): StoredSchemas {
  const isNew = ({ files, unrecorded }: StoredSchemas): boolean => files.length + unrecorded.length === 0;
  const inPlace = schemasIn(snapshot, folder, today);
  if (!isNew(inPlace)) return inPlace;
  const behindLink = realPathOf(folder) === folder ? inPlace : schemasIn(snapshot, realPathOf(folder), today);
  if (behindLink.files.length > 0) return behindLink;
  const changed = changedSince(snapshot);
  const former = formerFolder(snapshot, changed, today);
  if (former !== undefined) return schemasIn(snapshot, former, today);
  const lost = changed.flatMap((found) => {
    const entries = found.kind === "submodule" && pinOf(found.path) === undefined ? snapshot.entries(found) : [];
    return Array.isArray(entries)
      ? []
      : { ...entries, part: "", reason: `${entries.reason}; the schemas may have moved from there` };
  });
  return { ...inPlace, unrecorded: lost };
}

function schemasIn(snapshot: Snapshot, folder: string, today: readonly string[]): StoredSchemas {
  const stored = new Map<string, Stored>();
  const unrecorded: Unrecorded[] = [];
  const absent = new Map<string, string>();
  const visit = (part: string, ancestors: readonly string[]): void => {
    const found = snapshot.locate(join(folder, part));
    if (found.kind === "file") {
      if (part.endsWith(".rpc")) stored.set(part, found);
    } else if (found.kind === "absent" || found.kind === "unknown") {
      if (part !== "" && !mayHoldSchemas(part, found.path)) return;
      if (found.kind === "unknown") unrecorded.push({ ...found, part });
      else absent.set(part, found.path);
    } else if (!ancestors.includes(found.path)) {
      const entries = snapshot.entries(found);
      if (!Array.isArray(entries)) unrecorded.push({ ...entries, part });
      for (const { kind, path } of Array.isArray(entries) ? entries : []) {
        const name = basename(path);
        if (isIgnored(name) || (kind === "file" && !name.endsWith(".rpc"))) continue;
        visit(posix.join(part, name), [...ancestors, found.path]);
      }
    }
  };
  visit("", []);

  unrecorded.push(
    ...untrackedParts(
      snapshot,
      folder,
      absent,
      today.filter((path) => !stored.has(path)),
    ),
  );

  const contents = snapshot.readAll([...stored.values()]);
  const files = [...stored.keys()].map((path, index) => ({
    path,
    content: contents[index] as Buffer,
    displayPath: snapshot.show(join(folder, path)),
  }));
  return { folder, files, unrecorded };
}

/**
 * What the commit lacks is new, unless git would not have tracked it. `dangling` has the links that led nowhere, and
 * where to. `added` has today's further files.
 */
function untrackedParts(
  snapshot: Snapshot,
  folder: string,
  dangling: ReadonlyMap<string, string>,
  added: readonly string[],
): Unrecorded[] {
  const targets = new Map(dangling);
  for (const path of added) {
    const found = snapshot.locate(join(folder, path));
    if (found.kind === "absent") targets.set(path, found.path);
  }
  const untracked = findUntracked(snapshot, [...targets.values()]);
  const parts: Unrecorded[] = [];
  for (const [path, target] of targets) {
    const found = untracked.get(target);
    if (found === undefined || parts.some(({ part }) => isPartOf(part, path))) continue;
    // Names the folder that is untracked, and not each file in it.
    const names = path.split("/").filter(Boolean);
    const depth = relative(found.path, target).split(sep).filter(Boolean).length;
    const cut = dangling.has(path) ? 0 : Math.min(depth, names.length);
    const part = names.slice(0, names.length - cut).join("/");
    parts.push({ ...found, part, target: resolve(target, "../".repeat(cut)) });
  }
  return parts;
}

/** A link to a README is of no interest, wherever it leads. */
function mayHoldSchemas(link: string, target: string): boolean {
  return link.endsWith(".rpc") || (statOf(target)?.isDirectory() ?? extname(link) === "");
}

/** A folder that has moved would pass for a first run. It was wherever most of its files have gone from. */
function formerFolder(snapshot: Snapshot, changed: readonly Located[], today: readonly string[]): string | undefined {
  const current = new Set(today);
  const votes = new Map<string, number>();
  const gone = changed
    .flatMap((found) => (found.kind === "submodule" ? snapshot.filesBelow(found) : found.kind === "file" ? found : []))
    .filter(({ path }) => path.endsWith(".rpc") && !existsSync(path));
  for (const names of gone.map(({ path }) => relative(snapshot.repository, path).split(sep))) {
    const cut = names.findIndex((_, index) => current.has(names.slice(index).join("/")));
    if (cut === -1 || names.some(isIgnored)) continue;
    const folder = join(snapshot.repository, ...names.slice(0, cut));
    votes.set(folder, (votes.get(folder) ?? 0) + 1);
  }
  return [...votes].sort((one, other) => other[1] - one[1])[0]?.[0];
}

/** Git is asked, since what a sparse checkout leaves out has not gone. */
function changedSince(snapshot: Snapshot): Located[] {
  const args = ["diff-index", "-z", "--name-only", "--ignore-submodules=none", snapshot.commit, "--"];
  return records(git(snapshot.repository, args)).map((path) => snapshot.locate(join(snapshot.repository, path)));
}
