import { existsSync, lstatSync, readlinkSync } from "node:fs";
import { basename, dirname, isAbsolute, join, parse, relative, sep } from "node:path";
import { isIgnored, statOf } from "../../files.js";
import { revParse } from "../../git.js";
import { CommandError, displayPath } from "../../io.js";
import { foldersAbove, isWithin } from "../../paths.js";
import type { Tree } from "../tree.js";
import { Store, type TreeEntry } from "./store.js";
import { findUntracked } from "./untracked.js";
import { isEmpty, pinOf } from "./work-tree.js";

/** An entry of the commit, at its absolute path. */
export interface Stored extends TreeEntry {
  readonly store: Store;
}

export interface Unknown {
  readonly kind: "unknown";
  readonly path: string;
  readonly reason: string;
  readonly advice?: string | undefined;
}

/** What a path led to. `path` is where it ended, with the links followed. */
export type Located = Stored | Unknown | { readonly kind: "absent"; readonly path: string };

/** As many as Linux follows. */
const maxLinks = 40;

/** The files of a repository at one commit, as a checkout with all its submodules would have them. */
export class Snapshot implements Tree {
  readonly repository: string;
  /** As the user named it. */
  readonly ref: string;
  readonly commit: string;
  /** The real path behind each path that `show` gave. */
  readonly shown = new Map<string, string>();
  readonly #folders = new Map<string, Map<string, Stored> | Unknown>();
  readonly #contents = new Map<string, Buffer>();
  readonly #root: Stored;

  private constructor(repository: string, ref: string, commit: string) {
    this.repository = repository;
    this.ref = ref;
    this.commit = commit;
    this.#root = { kind: "folder", id: commit, path: repository, store: new Store(repository) };
    if (!this.#mount(this.#root, this.#root.store)) throw new CommandError(`git cannot read ${ref} in ${repository}`);
  }

  static at(repository: string, ref: string): Snapshot | undefined {
    // The suffix would become part of a search such as `:/release`, so it is added in a second step.
    const verify = (name: string): string | undefined =>
      revParse(repository, "--verify", "--quiet", "--end-of-options", name);
    const id = verify(ref);
    const commit = id !== undefined && /^[\da-f]+$/.test(id) ? verify(`${id}^{commit}`) : undefined;
    return commit === undefined ? undefined : new Snapshot(repository, ref, commit);
  }

  /** Follows a path as the file system would have. A link may leave the repository, and come back into it. */
  locate(path: string): Located {
    let here = parse(path).root;
    let found: Stored | undefined = here === this.repository ? this.#root : undefined;
    const names = path.slice(here.length).split(sep);
    let links = 0;
    for (let name = names.shift(); name !== undefined; name = names.shift()) {
      const next = join(here, name);
      const step = this.#step(next);
      if (step?.kind === "unknown") return step;
      if (step?.kind === "absent") return { kind: "absent", path: join(next, ...names) };
      const target = step === undefined ? linkOnDisk(next) : step.kind === "link" && this.#content(step).toString();
      if (!target) {
        [here, found] = [next, step];
        continue;
      }
      if (++links > maxLinks) return { kind: "absent", path: next };
      if (isAbsolute(target)) here = parse(target).root;
      names.unshift(...target.slice(parse(target).root.length).replaceAll(sep, "/").split("/"));
    }
    return found ?? { kind: "unknown", path: here, reason: "is outside the repository" };
  }

  /** What a folder or a submodule holds. */
  entries(folder: Stored): Stored[] | Unknown {
    const entries = this.#open(folder);
    return entries instanceof Map ? [...entries.values()] : entries;
  }

  /** Reads many files with one run of git for each store. */
  readAll(files: readonly Stored[]): Buffer[] {
    const unread = files.filter(({ id }) => !this.#contents.has(id));
    for (const store of new Set(unread.map((file) => file.store))) {
      for (const [{ id }, content] of store.read(unread.filter((file) => file.store === store))) {
        this.#contents.set(id, content);
      }
    }
    return files.flatMap(({ id }) => this.#contents.get(id) ?? []);
  }

  /** The files below a folder, without following links, and without the submodules that cannot be read. */
  filesBelow(folder: Stored = this.#root): Stored[] {
    const entries = this.entries(folder);
    return (Array.isArray(entries) ? entries : []).flatMap((entry) => {
      if (isIgnored(basename(entry.path)) || entry.kind === "link") return [];
      return entry.kind === "file" ? [entry] : this.filesBelow(entry);
    });
  }

  realPath(path: string): string | undefined {
    const found = this.locate(path);
    return "store" in found ? found.path : undefined;
  }

  read(path: string): Buffer | undefined {
    const found = this.locate(path);
    return found.kind === "file" ? this.#content(found) : undefined;
  }

  show(path: string): string {
    const shown = `${this.ref}:${displayPath({ cwd: this.repository }, path).replace(/^\.$/, "")}`;
    this.shown.set(shown, this.realPath(path) ?? path);
    return shown;
  }

  upwards(folder: string): string[] {
    return foldersAbove(folder).filter((one) => isWithin(this.repository, one));
  }

  manifests(): Map<string, Buffer> {
    const files = this.filesBelow().filter(({ path }) => basename(path) === "package.json");
    this.readAll(files);
    return new Map(files.map((file) => [dirname(file.path), this.#content(file)]));
  }

  doubt(path: string): string | undefined {
    const found = this.locate(path);
    if (found.kind === "unknown") return this.explain(found);
    const untracked = findUntracked(this, [found.path]).get(found.path);
    return untracked && this.explain(untracked);
  }

  explain({ path, reason }: Pick<Unknown, "path" | "reason">): string {
    return `${displayPath({ cwd: this.repository }, path)} ${reason}`;
  }

  #content(file: Stored): Buffer {
    return this.readAll([file])[0] as Buffer;
  }

  /** The entry at a path whose folder has no links in it. Undefined outside the repository. */
  #step(path: string): Located | undefined {
    if (!isWithin(this.repository, path)) return undefined;
    let found = this.#root;
    for (const name of relative(this.repository, path).split(sep).filter(Boolean)) {
      const entries = this.#open(found);
      if (!(entries instanceof Map)) return entries;
      const entry = entries.get(name.normalize());
      if (entry === undefined) return { kind: "absent", path };
      found = entry;
    }
    return found;
  }

  #open(entry: Stored): Map<string, Stored> | Unknown {
    if (entry.kind === "submodule" && !this.#folders.has(entry.path)) this.#openSubmodule(entry);
    return this.#folders.get(entry.path) ?? new Map();
  }

  #openSubmodule(submodule: Stored): void {
    const { path, id } = submodule;
    const unknown = (reason: string, advice: string | undefined): void =>
      void this.#folders.set(path, { kind: "unknown", path, reason, advice });
    const pin = pinOf(path);
    const isCloned = existsSync(join(path, ".git"));
    if (pin === id && isEmpty(path)) {
      // Today's files are not here either, and the same commit cannot break anything.
      this.#folders.set(path, new Map());
    } else if (pin !== undefined && pin !== id && (isEmpty(path) || (isCloned && revParse(path, "HEAD") === id))) {
      const advice = "Run `git submodule update --init --recursive`.";
      unknown(`is a submodule that has changed since ${this.ref}, and its new commit is not checked out`, advice);
    } else {
      const stores = [...(isCloned ? [new Store(path)] : []), ...Store.ofSubmodules(this.repository)];
      if (stores.some((store) => this.#mount(submodule, store))) return;
      const advice = isCloned ? `Run \`git fetch origin ${id}\` in the submodule.` : undefined;
      unknown(`was a submodule at commit ${id.slice(0, 12)}, which this clone does not have`, advice);
    }
  }

  /** Whether the store has the commit. */
  #mount({ id, path: top }: Stored, store: Store): boolean {
    const entries = store.list(id);
    for (const entry of entries ?? []) {
      const path = join(top, entry.path);
      const known = this.#folders.get(dirname(path));
      const siblings = known instanceof Map ? known : new Map<string, Stored>();
      // macOS may list a name with its accents decomposed.
      this.#folders.set(dirname(path), siblings.set(basename(path).normalize(), { ...entry, path, store }));
    }
    return entries !== undefined;
  }
}

function linkOnDisk(path: string): string | undefined {
  const isLink = statOf(dirname(path))?.isDirectory() && lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? readlinkSync(path) : undefined;
}
