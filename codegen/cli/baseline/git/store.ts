import { existsSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { git, records, revParse } from "../../git.js";
import { CommandError } from "../../io.js";

export interface TreeEntry {
  readonly kind: "file" | "link" | "folder" | "submodule";
  readonly id: string;
  /** From the top of its repository, with forward slashes. */
  readonly path: string;
}

const kinds: Record<string, TreeEntry["kind"]> = { "040000": "folder", "120000": "link", "160000": "submodule" };

export function kindOf(mode: string): TreeEntry["kind"] {
  return kinds[mode] ?? "file";
}

/** The objects of one repository. Its work tree and index are never touched, and need not exist. */
export class Store {
  readonly #cwd: string;
  readonly #gitDir: string;

  constructor(cwd: string, gitDir = join(cwd, ".git")) {
    this.#cwd = cwd;
    this.#gitDir = gitDir;
  }

  /** The stores that git keeps for submodules at any depth, also for those that were removed since. */
  static ofSubmodules(repository: string): Store[] {
    const below = (folder: string): string[] => {
      if (!existsSync(folder)) return [];
      if (existsSync(join(folder, "HEAD"))) return [folder, ...below(join(folder, "modules"))];
      const entries = readdirSync(folder, { withFileTypes: true });
      return entries.flatMap((entry) => (entry.isDirectory() ? below(join(folder, entry.name)) : []));
    };
    // A linked work tree has stores of its own, beside those of the main one.
    const gitDirs = ["--git-dir", "--git-common-dir"].flatMap((flag) => revParse(repository, flag) ?? []);
    const folders = new Set(gitDirs.map((gitDir) => resolve(repository, gitDir, "modules")));
    return [...folders].flatMap(below).map((gitDir) => new Store(repository, gitDir));
  }

  /** Everything in a commit, each folder before its contents. Undefined if the commit is not here. */
  list(commit: string): TreeEntry[] | undefined {
    const output = this.#run(["ls-tree", "-r", "-t", "-z", "--full-tree", commit]);
    if (output === undefined) return undefined;
    return records(output).map((record) => {
      const tab = record.indexOf("\t");
      const [mode = "", , id = ""] = record.slice(0, tab).split(" ");
      return { kind: kindOf(mode), id, path: record.slice(tab + 1) };
    });
  }

  /** The contents of files, in one run of git. */
  read<File extends { readonly id: string; readonly path: string }>(files: readonly File[]): [File, Buffer][] {
    if (files.length === 0) return [];
    const output = this.#run(["cat-file", "--batch"], files.map(({ id }) => `${id}\n`).join("")) ?? Buffer.alloc(0);
    let offset = 0;
    return files.map((file) => {
      const start = output.indexOf("\n", offset) + 1;
      const [, size] = /^\w+ blob (\d+)\n$/.exec(output.toString("utf8", offset, start)) ?? [];
      if (size === undefined) {
        const hint = "a partial clone must be able to reach its remote";
        throw new CommandError(`git cannot read the stored version of ${file.path}`, hint);
      }
      offset = start + Number(size) + 1;
      return [file, output.subarray(start, offset - 1)];
    });
  }

  #run(args: readonly string[], input?: string): Buffer | undefined {
    // Git would refuse a store whose own work tree is gone.
    return git(this.#cwd, [`--git-dir=${this.#gitDir}`, "--work-tree=.", ...args], input);
  }
}
