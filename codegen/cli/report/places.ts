import { resolve } from "node:path";
import { repositoryOf, withSuperprojects } from "../git.js";
import { displayPath, type Io } from "../io.js";
import { isWithin, realPathOf } from "../paths.js";

/** The files of a git ref that findings may name. */
export interface OldFiles {
  readonly ref: string;
  /** The absolute path that a file had, by its path in findings. */
  readonly paths: ReadonlyMap<string, string>;
}

export interface Whereabouts {
  /** From the root of the file's repository, and with links followed. Undefined outside any repository. */
  readonly repositoryPath: string | undefined;
  /** Set if the lines are those of a git ref. */
  readonly ref: string | undefined;
}

export type Locate = (displayPath: string) => Whereabouts;

/** Says where the files of findings are, in the terms of a code host. A submodule is part of its outer repository. */
export function locator(io: Pick<Io, "cwd" | "env">, oldFiles: OldFiles | undefined): Locate {
  const roots = new Map<string, string | undefined>();
  const rootOf = (path: string): string | undefined => {
    const repository = repositoryOf(path);
    if (repository === undefined) {
      // Where git is not installed, Actions unpacks an archive that has no `.git`.
      const workspace = io.env?.GITHUB_WORKSPACE && realPathOf(resolve(io.cwd, io.env.GITHUB_WORKSPACE));
      return workspace && isWithin(workspace, path) ? workspace : undefined;
    }
    if (!roots.has(repository)) roots.set(repository, withSuperprojects(repository).at(-1));
    return roots.get(repository);
  };
  const cwd = realPathOf(resolve(io.cwd));
  const known = new Map<string, Whereabouts>();
  const locate: Locate = (shown) => {
    const old = oldFiles?.paths.get(shown);
    const named = resolve(cwd, shown);
    const home = rootOf(cwd);
    const real = old ?? realPathOf(named);
    // A link that leaves the repository is itself all that the repository has.
    const path = home && !old && isWithin(home, named) && !isWithin(home, real) ? named : real;
    const root = path === real ? rootOf(path) : home;
    return { repositoryPath: root && displayPath({ cwd: root }, path), ref: old && oldFiles?.ref };
  };
  return (shown) => {
    const found = known.get(shown) ?? locate(shown);
    known.set(shown, found);
    return found;
  };
}
