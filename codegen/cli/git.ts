import { spawnSync } from "node:child_process";
import { posix } from "node:path";
import { isIgnored } from "./files.js";
import { CommandError, displayPath } from "./io.js";
import { parseManifest } from "./packages.js";

/** The output, or undefined if git fails. */
function git(cwd: string, args: readonly string[], input = ""): Buffer | undefined {
  // A hook sets these, perhaps relative to another folder.
  const { GIT_DIR: _folder, GIT_WORK_TREE: _tree, ...env } = process.env;
  const { status, stdout } = spawnSync("git", args, { cwd, env, input, maxBuffer: Number.POSITIVE_INFINITY });
  return status === 0 ? stdout : undefined;
}

/** The top folder of the repository that holds a folder. */
export function repositoryOf(folder: string): string | undefined {
  return git(folder, ["rev-parse", "--show-toplevel"])?.toString().replace(/\n$/, "");
}

interface GitObject {
  readonly type: string;
  readonly id: string;
  readonly content: Buffer;
}

function nameIn(manifest: GitObject | undefined): unknown {
  try {
    return parseManifest(manifest?.content.toString() ?? "", "").name;
  } catch {
    // Such as a test's fixture, which no package manager could have linked.
    return undefined;
  }
}

/** The files of one commit, read from git's store. The work tree and the index are never touched. */
export class Commit {
  readonly repository: string;
  /** As the user named it. */
  readonly ref: string;
  readonly #id: string;

  private constructor(repository: string, ref: string, id: string) {
    this.repository = repository;
    this.ref = ref;
    this.#id = id;
  }

  static find(repository: string, ref: string): Commit | undefined {
    const id = git(repository, ["rev-parse", "--verify", "--quiet", "--end-of-options", `${ref}^{commit}`])
      ?.toString()
      .trim();
    return id !== undefined && /^[\da-f]+$/.test(id) ? new Commit(repository, ref, id) : undefined;
  }

  /** An absolute path as git spells it. */
  pathOf(path: string): string {
    return displayPath({ cwd: this.repository }, path).replace(/^\.$/, "");
  }

  /** The `.rpc` files that the work tree no longer has. */
  goneSchemas(): string[] {
    return this.#paths(["diff-index", "-z", "--name-only", "--diff-filter=D", this.#id, "--", "*.rpc"]);
  }

  /** The folder of the one package that has this name. */
  packageFolder(name: string): string | undefined {
    const manifests = this.#paths(["ls-tree", "-r", "-z", "--name-only", this.#id]).filter(
      (path) => posix.basename(path) === "package.json",
    );
    const objects = this.#lookUp(manifests);
    const [only, other] = manifests.filter((_, index) => nameIn(objects[index]) === name);
    return only === undefined || other !== undefined ? undefined : posix.dirname(only);
  }

  read(path: string): Buffer | undefined {
    const [found] = this.#lookUp([path]);
    return found?.type === "blob" ? found.content : undefined;
  }

  /** The `.rpc` files below a folder, by their paths within it. Links are followed, as they are on disk. */
  schemasIn(folder: string): Map<string, Buffer> {
    const schemas = new Map<string, Buffer>();
    const visit = (prefix: string, tree: GitObject, ancestors: readonly string[]): void => {
      if (ancestors.includes(tree.id)) return;
      const entries = this.#run(["ls-tree", "-r", "-z", tree.id])
        .toString()
        .split("\0")
        .map((line) => ({ mode: line.slice(0, 6), path: prefix + line.slice(line.indexOf("\t") + 1) }))
        .filter(({ mode, path }) => (path.endsWith(".rpc") || /^1[26]/.test(mode)) && !path.split("/").some(isIgnored));
      const objects = this.#lookUp(entries.map(({ path }) => posix.join(folder, path)));
      for (const [index, { mode, path }] of entries.entries()) {
        const object = objects[index];
        if (object?.type === "tree") visit(`${path}/`, object, [...ancestors, tree.id]);
        else if (object?.type === "blob" && path.endsWith(".rpc")) schemas.set(path, object.content);
        else if (object?.type === "symlink" || mode === "160000") {
          const message = `${posix.join(folder, path)} leads out of the repository, so git does not know what it held`;
          throw new CommandError(message, "check the old version out elsewhere, and give --against that folder");
        }
      }
    };
    const [top] = this.#lookUp([folder]);
    if (top?.type === "tree") visit("", top, []);
    return schemas;
  }

  #paths(args: readonly string[]): string[] {
    return this.#run(args)
      .toString()
      .split("\0")
      .filter((path) => path !== "" && !path.split("/").some(isIgnored));
  }

  #lookUp(paths: readonly string[]): (GitObject | undefined)[] {
    const output = this.#run(
      ["cat-file", "--batch", "--follow-symlinks"],
      paths.map((path) => `${this.#id}:${path}\n`).join(""),
    );
    let offset = 0;
    return paths.map(() => {
      const start = output.indexOf("\n", offset) + 1;
      const [, id = "", type, size] =
        /^(?:([\da-f]+) )?(\w+) (\d+)\n$/.exec(output.toString("utf8", offset, start)) ?? [];
      offset = type === undefined ? start : start + Number(size) + 1;
      return type === undefined ? undefined : { type, id, content: output.subarray(start, offset - 1) };
    });
  }

  #run(args: readonly string[], input?: string): Buffer {
    const output = git(this.repository, args, input);
    if (output === undefined) throw new CommandError(`\`git ${args.join(" ")}\` failed in ${this.repository}`);
    return output;
  }
}
