import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { foldersAbove } from "./paths.js";

/** A hook sets these for its own repository, perhaps relative to another folder. */
const hookVariables = /^GIT_(?:DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|\w+_PATHSPECS)$/;

/** The output, or undefined if git fails. */
export function git(cwd: string, args: readonly string[], input = ""): Buffer | undefined {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !hookVariables.test(name)));
  const { status, stdout } = spawnSync("git", args, { cwd, env, input, maxBuffer: Number.POSITIVE_INFINITY });
  return status === 0 ? stdout : undefined;
}

/** The answer of `git rev-parse`, if it has one. */
export function revParse(cwd: string, ...args: string[]): string | undefined {
  return (
    git(cwd, ["rev-parse", ...args])
      ?.toString()
      .replace(/\n$/, "") || undefined
  );
}

/** The records of a command that was given `-z`. */
export function records(output: Buffer | undefined): string[] {
  return output?.toString().split("\0").slice(0, -1) ?? [];
}

/** The top folder of the innermost repository around a path. It needs no git, which a CI image may lack. */
export function repositoryOf(path: string): string | undefined {
  return foldersAbove(path).find((folder) => existsSync(join(folder, ".git")));
}

/** A repository, the one that has it as a submodule, and so on outwards. */
export function withSuperprojects(repository: string): string[] {
  const outer = dirname(repository) === repository ? undefined : repositoryOf(dirname(repository));
  const isSubmodule = outer !== undefined && revParse(repository, "--show-superproject-working-tree") !== undefined;
  return isSubmodule ? [repository, ...withSuperprojects(outer)] : [repository];
}
