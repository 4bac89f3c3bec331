import { realpathSync } from "node:fs";
import { isAbsolute, join, resolve, sep } from "node:path";
import type { Resolver } from "../../check/resolver.js";
import { statOf } from "../files.js";
import { repositoryOf } from "../git.js";
import { CommandError, displayPath, type Io } from "../io.js";
import { readSchemaFolder } from "../load-schema.js";
import { packageResolver } from "../packages.js";
import { foldersAbove } from "../paths.js";
import type { Current } from "./current.js";
import type { Gap } from "./gaps.js";
import { indexOf, isEmpty } from "./git/work-tree.js";
import { formerPackages } from "./packages/former.js";
import type { Sources } from "./sources.js";
import { diskTree } from "./tree.js";

/** A baseline on disk: a folder of schemas, an installed release, or another checkout. */
export function fromFolder(io: Pick<Io, "cwd">, current: Current, against: string, onGap: (gap: Gap) => void): Sources {
  const folder = schemaFolderIn(io, current, against);
  const real = realpathSync(resolve(io.cwd, folder));
  if (real === realpathSync(current.folder)) {
    throw new CommandError(
      `${against} is ${displayPath(io, current.folder)} itself, so there is nothing to compare`,
      "name a git ref, or a released copy",
    );
  }
  for (const submodule of emptySubmodules(real)) {
    onGap({
      subject: displayPath(io, submodule),
      reason: "it is a submodule that is not checked out",
      advice: `Run \`git submodule update --init --recursive\` in ${against}.`,
      at: { path: displayPath({ cwd: real }, submodule) },
    });
  }

  const former = formerPackages({ tree: diskTree(io, real), label: against, onGap }, real, current.resolver);
  const installed = packageResolver(io, real);
  // Today's install serves a folder of this project, and a release that it installed, but not another checkout.
  const sharesInstall = real.split(sep).includes("node_modules") || projectOf(real) === projectOf(current.folder);
  const resolver: Resolver = {
    findPackage(name) {
      const found = sharesInstall ? installed.findPackage(name) : undefined;
      return found === undefined || "searched" in found ? former.findPackage(name) : found;
    },
  };
  return { place: displayPath(io, folder), files: readSchemaFolder(io, folder), resolver };
}

/** A package or a checkout keeps its schemas where this project does. */
function schemaFolderIn(io: Pick<Io, "cwd">, current: Current, against: string): string {
  const has = (name: string): boolean => statOf(resolve(io.cwd, against, name)) !== undefined;
  if (!has("package.json") && !has(".git")) return against;
  const repository = has(".git") ? repositoryOf(io.cwd) : undefined;
  const inner = [repository ?? io.cwd, io.cwd]
    .map((cwd) => displayPath({ cwd }, current.folder))
    .concat("schema")
    .filter((path) => !path.startsWith(".") && !isAbsolute(path))
    .map((path) => join(against, path));
  return inner.find((path) => statOf(resolve(io.cwd, path))?.isDirectory()) ?? against;
}

function projectOf(folder: string): string | undefined {
  const marks = ["package.json", "node_modules", ".git"];
  return foldersAbove(realpathSync(folder)).find((one) => marks.some((mark) => statOf(join(one, mark))));
}

/** `git worktree add` and a plain clone leave submodules empty, which would pass for a first run. */
function emptySubmodules(folder: string): string[] {
  const repository = repositoryOf(folder);
  return (repository === undefined ? [] : indexOf(repository, folder))
    .filter(({ kind }) => kind === "submodule")
    .flatMap(({ path }) => (isEmpty(path) ? [path] : repositoryOf(path) === path ? emptySubmodules(path) : []));
}
