import { readFileSync, realpathSync } from "node:fs";
import { basename, join } from "node:path";
import { listFiles, statOf } from "../files.js";
import { repositoryOf } from "../git.js";
import { displayPath, type Io } from "../io.js";
import { foldersAbove, isWithin } from "../paths.js";

/** One version of a project's files, by absolute path: on disk, at a commit, or in a tarball. */
export interface Tree {
  /** If so, a path means the same file here as it does today. */
  readonly isOnDisk?: boolean;
  /** The path with its links followed, if something is there. */
  realPath(path: string): string | undefined;
  read(path: string): Buffer | undefined;
  /** The path to show in findings. */
  show(path: string): string;
  /** A folder and those above it that belong to the project, nearest first. */
  upwards(folder: string): string[];
  /** Every package.json of the project, by its folder. */
  manifests(): Map<string, Buffer>;
  /** Why a path that is not found may have been there all the same. */
  doubt?(path: string): string | undefined;
}

/** The files on disk of the project around a folder. */
export function diskTree(io: Pick<Io, "cwd">, around: string): Tree {
  const repository = repositoryOf(around);
  const upwards = (folder: string): string[] =>
    foldersAbove(folder).filter((one) => !repository || !isWithin(repository, folder) || isWithin(repository, one));
  return {
    isOnDisk: true,
    realPath: (path) => statOf(path) && realpathSync(path),
    read: (path) => (statOf(path)?.isFile() ? readFileSync(path) : undefined),
    show: (path) => displayPath(io, path),
    upwards,
    manifests() {
      const top = upwards(around).findLast((folder) => statOf(join(folder, "package.json")));
      if (top === undefined) return new Map();
      const paths = listFiles(top, "skip").filter((path) => basename(path) === "package.json");
      return new Map(paths.map((path) => [join(top, path, ".."), readFileSync(join(top, path))]));
    },
  };
}
