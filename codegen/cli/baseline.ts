import { realpathSync } from "node:fs";
import { isAbsolute, join, posix, resolve } from "node:path";
import type { Resolver } from "../check/resolver.js";
import type { InputFile } from "../compile.js";
import { statOf } from "./files.js";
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
  if (commit) return fromCommit(io, schemaFolder, commit, against);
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

function fromCommit(io: Io, schemaFolder: string, commit: Commit, ref: string): Baseline {
  const inRepository = (path: string): string =>
    displayPath({ cwd: commit.repository }, resolve(io.cwd, path)).replace(/^\.$/, "");
  const folder = inRepository(schemaFolder);

  /** A workspace package lives in the repository, and so is read at the ref too. Others are read as installed. */
  const atCommit = (resolver: Resolver): Resolver => ({
    findPackage(name) {
      const found = resolver.findPackage(name);
      if ("searched" in found) return found;
      const home = inRepository(found.displayPath);
      const isTracked = !home.startsWith("..") && commit.read(posix.join(home, "package.json")) !== undefined;
      if (!isTracked) return { ...found, ...atCommit(found) };
      return {
        ...found,
        ...atCommit(found),
        read(path) {
          const content = commit.read(posix.join(home, path));
          return content && { displayPath: `${ref}:${posix.join(home, path)}`, content };
        },
      };
    },
  });

  return {
    place: `${ref}:${folder}`,
    files: [...commit.schemasIn(folder)].map(([path, content]) => ({
      path,
      content,
      displayPath: `${ref}:${posix.join(folder, path)}`,
    })),
    resolver: atCommit(packageResolver(io, schemaFolder)),
  };
}
