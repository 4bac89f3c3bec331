import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import { type Compiled, compile } from "../../compile.js";
import { statOf } from "../files.js";
import { revParse } from "../git.js";
import { CommandError, displayPath, type Io } from "../io.js";
import type { OldFiles } from "../report/places.js";
import type { Current } from "./current.js";
import { fromFolder } from "./from-folder.js";
import { fromRef } from "./from-ref.js";
import type { Gap } from "./gaps.js";
import { findRef } from "./git/ref.js";
import type { Sources } from "./sources.js";

/** The older version of a schema, compiled. It is plain data, and can be compared any number of times. */
export interface Baseline extends Compiled {
  /** Where the files were looked for. */
  readonly place: string;
  /** Whether it has no files, as on a first run. */
  readonly isEmpty: boolean;
  /** While there is one, a comparison that finds nothing does not show that nothing breaks. */
  readonly gaps: readonly Gap[];
  /** For a git ref: the files behind the paths in findings. */
  readonly oldFiles: OldFiles | undefined;
}

/** The older version of a schema folder, at a git ref or in another folder. It prints nothing. */
export function findBaseline(io: Pick<Io, "cwd">, current: Current, against: string): Baseline {
  const gaps = new Map<string, Gap>();
  const { place, files, resolver, oldFiles } = findSources(io, current, against, (gap) => {
    if (!gaps.has(gap.subject)) gaps.set(gap.subject, gap);
  });
  // Packages are looked up as they are imported, so only those that the schema uses can be gaps.
  const compiled = compile(files, resolver);
  return { ...compiled, place, isEmpty: files.length === 0, gaps: [...gaps.values()], oldFiles };
}

function findSources(io: Pick<Io, "cwd">, current: Current, against: string, onGap: (gap: Gap) => void): Sources {
  const cwd = realpathSync(io.cwd);
  const { repository, snapshot, rival } = findRef(cwd, current.folder, against);
  const isFolder = against !== "" && statOf(resolve(cwd, against))?.isDirectory();
  if (snapshot && isFolder) {
    const hint = `write ./${against} for the folder, or ${against}^0 for the ref`;
    throw new CommandError(`${against} is both a folder and a git ref`, hint);
  }
  if (snapshot) return fromRef({ cwd }, current, { snapshot, rival }, onGap);
  if (isFolder) return fromFolder({ cwd }, current, against, onGap);

  if (repository !== undefined && revParse(repository, "--git-dir") === undefined) {
    const hint = "check that git is installed, and that `git status` works there";
    throw new CommandError(`cannot find the baseline ${JSON.stringify(against)}: git cannot read ${repository}`, hint);
  }
  const dir = displayPath({ cwd }, current.folder);
  const asRef = repository === undefined ? `git finds no repository around ${dir}` : `no such ref in ${repository}`;
  const message = `cannot find the baseline ${JSON.stringify(against)}: there is no folder ${resolve(cwd, against)}, and ${asRef}`;
  throw new CommandError(message, repository && "check the spelling; a shallow clone must first fetch the ref");
}
