import { lstatSync } from "node:fs";
import { dirname } from "node:path";
import { repositoryOf, revParse, withSuperprojects } from "../../git.js";
import { foldersAbove, isWithin, realPathOf } from "../../paths.js";
import { Snapshot } from "./snapshot.js";

export interface RefSearch {
  /** The repository that the ref is expected in. */
  readonly repository: string | undefined;
  readonly snapshot: Snapshot | undefined;
  /** The ref in a second repository that holds the folder, and that the first has no record of. */
  readonly rival?: Snapshot | undefined;
}

/** Decides whose ref is meant. As for git itself, that is the repository of the current folder. */
export function findRef(cwd: string, folder: string, ref: string): RefSearch {
  const holder = repositoryOf(realPathOf(folder));
  const holders = holder === undefined ? [] : withSuperprojects(holder);
  const repository = repositoryMeant(cwd, folder) ?? holders.at(-1);
  if (repository === undefined) return { repository, snapshot: undefined };
  const own = Snapshot.at(repository, ref);
  const first = (repositories: readonly string[]): Snapshot | undefined =>
    repositories.reduce<Snapshot | undefined>((found, one) => found ?? Snapshot.at(one, ref), undefined);

  if (!holders.includes(repository)) {
    const other = first(holders.toReversed());
    return own ? { repository, snapshot: own, rival: other } : { repository, snapshot: other };
  }
  if (own) return { repository, snapshot: own };
  // A submodule has a `main` of its own, which must not pass for one that was not fetched. Its releases may be named.
  const isComplete = revParse(repository, "--is-shallow-repository") === "false";
  const index = holders.indexOf(repository);
  const submodules = holders.slice(0, index).filter((one) => isComplete && namesRelease(one, ref));
  return { repository, snapshot: first([...submodules, ...holders.slice(index + 1)]) };
}

function repositoryMeant(cwd: string, folder: string): string | undefined {
  const current = repositoryOf(cwd);
  if (current && foldersAbove(folder).some((part) => isWithin(current, realPathOf(part)))) return current;
  const link = foldersAbove(folder).findLast(
    (part) => lstatSync(part).isSymbolicLink() && repositoryOf(realPathOf(dirname(part))),
  );
  const linking = link && repositoryOf(realPathOf(dirname(link)));
  return linking && withSuperprojects(linking).at(-1);
}

/** A tag or a commit's id. */
function namesRelease(repository: string, ref: string): boolean {
  return /^[\da-f]{7,}$/.test(ref) || revParse(repository, "--verify", "--quiet", `refs/tags/${ref}`) !== undefined;
}
