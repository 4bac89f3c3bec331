import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { statOf } from "../../files.js";
import { git, records, repositoryOf } from "../../git.js";
import { displayPath } from "../../io.js";
import { kindOf, type TreeEntry } from "./store.js";

/** Its path is absolute. */
interface IndexEntry extends TreeEntry {
  /** Whether a sparse checkout leaves it out. */
  readonly isSkipped: boolean;
}

/** What a repository tracks today, at or below a path. */
export function indexOf(repository: string, path: string): IndexEntry[] {
  const args = ["--literal-pathspecs", "ls-files", "-z", "-t", "--stage", "--", displayPath({ cwd: repository }, path)];
  return records(git(repository, args)).map((record) => {
    const tab = record.indexOf("\t");
    const [tag, mode = "", id = ""] = record.slice(0, tab).split(" ");
    return { path: join(repository, record.slice(tab + 1)), id, kind: kindOf(mode), isSkipped: tag === "S" };
  });
}

/** The commit that the submodule at a path is pinned to today. */
export function pinOf(path: string): string | undefined {
  const repository = repositoryOf(dirname(path));
  const entries = repository === undefined ? [] : indexOf(repository, path);
  return entries.find((entry) => entry.path === path && entry.kind === "submodule")?.id;
}

export function isEmpty(folder: string): boolean {
  const stats = statOf(folder);
  return stats === undefined || (stats.isDirectory() && readdirSync(folder).length === 0);
}
