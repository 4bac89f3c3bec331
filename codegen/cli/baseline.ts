import { realpathSync } from "node:fs";
import { isAbsolute, join, posix, resolve } from "node:path";
import type { Resolver } from "../check/resolver.js";
import type { InputFile } from "../compile.js";
import { commitResolver } from "./commit-packages.js";
import { listFiles, statOf } from "./files.js";
import { Commit, repositoryOf } from "./git.js";
import { CommandError, displayPath, type Io } from "./io.js";
import { readSchemaFolder } from "./load-schema.js";
import { packageResolver } from "./packages.js";

export interface Baseline {
  /** Where the files were looked for. */
  readonly place: string;
  readonly files: readonly InputFile[];
  readonly resolver: Resolver;
}

/** The older version of the schema folder `dir`. It may hold no files, but `against` must name something. */
export function readBaseline(io: Io, dir: string, against: string): Baseline {
  const schemaFolder = realpathSync(resolve(io.cwd, dir));
  const repository = repositoryOf(schemaFolder);
  const commit = repository === undefined ? undefined : Commit.find(repository, against);
  const isFolder = against !== "" && statOf(resolve(io.cwd, against))?.isDirectory();
  if (commit && isFolder) {
    const hint = `write ./${against} for the folder, or ${against}^0 for the ref`;
    throw new CommandError(`${against} is both a folder and a git ref`, hint);
  }
  if (commit) return fromCommit(io, schemaFolder, commit);
  if (isFolder) return fromFolder(io, dir, against);

  const asRef = repository === undefined ? `git finds no repository around ${dir}` : `no such ref in ${repository}`;
  const message = `cannot find the baseline ${JSON.stringify(against)}: there is no folder ${resolve(io.cwd, against)}, and ${asRef}`;
  throw new CommandError(message, repository && "check the spelling; a shallow clone must first fetch the ref");
}

function fromFolder(io: Io, dir: string, against: string): Baseline {
  // A package or a checkout keeps its schemas where this project does.
  const below = displayPath(io, dir);
  const inner = [below, "schema"]
    .filter((path) => !path.startsWith(".") && !isAbsolute(path))
    .map((path) => join(against, path));
  const isProject = statOf(resolve(io.cwd, against, "package.json")) !== undefined;
  const folder = (isProject && inner.find((path) => statOf(resolve(io.cwd, path))?.isDirectory())) || against;
  if (realpathSync(resolve(io.cwd, folder)) === realpathSync(resolve(io.cwd, dir))) {
    throw new CommandError(
      `${against} is ${dir} itself, so there is nothing to compare`,
      "name a git ref, or a released copy",
    );
  }
  const [own, current] = [packageResolver(io, folder), packageResolver(io, dir)];
  return {
    place: displayPath(io, folder),
    files: readSchemaFolder(io, folder),
    resolver: {
      findPackage(name) {
        const found = own.findPackage(name);
        return "searched" in found ? current.findPackage(name) : found;
      },
    },
  };
}

function fromCommit(io: Io, schemaFolder: string, commit: Commit): Baseline {
  const filesIn = (folder: string): Omit<Baseline, "resolver"> => ({
    place: `${commit.ref}:${folder}`,
    files: [...commit.schemasIn(folder)].map(([path, content]) => ({
      path,
      content,
      displayPath: `${commit.ref}:${posix.join(folder, path)}`,
    })),
  });
  const inPlace = filesIn(commit.pathOf(schemaFolder));
  const former = inPlace.files.length === 0 ? formerFolder(schemaFolder, commit) : undefined;
  return { ...(former === undefined ? inPlace : filesIn(former)), resolver: commitResolver(io, commit, schemaFolder) };
}

/** A folder that has moved would pass for a first run. It was wherever most of its files have gone from. */
function formerFolder(schemaFolder: string, commit: Commit): string | undefined {
  const current = new Set(listFiles(schemaFolder, "follow"));
  const votes = new Map<string, number>();
  for (const parts of commit.goneSchemas().map((path) => path.split("/"))) {
    const cut = parts.findIndex((_, index) => current.has(parts.slice(index).join("/")));
    if (cut === -1) continue;
    const folder = parts.slice(0, cut).join("/");
    votes.set(folder, (votes.get(folder) ?? 0) + 1);
  }
  return [...votes].sort((a, b) => b[1] - a[1])[0]?.[0];
}
