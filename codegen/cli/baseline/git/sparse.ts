import { existsSync, lstatSync, readlinkSync } from "node:fs";
import { dirname, posix, resolve } from "node:path";
import { isIgnored } from "../../files.js";
import { repositoryOf } from "../../git.js";
import { displayPath } from "../../io.js";
import { isWithin, realPathOf } from "../../paths.js";
import { Store } from "./store.js";
import { indexOf } from "./work-tree.js";

/** The `.rpc` files of a folder that a sparse checkout leaves out, by their paths within it, as the index has them. */
export function notCheckedOut(folder: string): Map<string, Buffer> {
  const files = new Map<string, Buffer>();
  const visit = (prefix: string, target: string, ancestors: readonly string[]): void => {
    const real = realPathOf(target);
    const repository = repositoryOf(real);
    if (repository === undefined || ancestors.some((ancestor) => isWithin(real, ancestor))) return;
    const entries = indexOf(repository, real)
      .map((entry) => ({ ...entry, inner: posix.join(prefix, displayPath({ cwd: real }, entry.path)) }))
      .filter(({ inner }) => !inner.split("/").some((name) => name !== "." && isIgnored(name)));
    const skipped = entries.filter(
      ({ isSkipped, kind, inner, path }) =>
        isSkipped && (kind === "link" || (kind === "file" && inner.endsWith(".rpc"))) && !existsSync(path),
    );
    const contents = new Map(new Store(repository).read(skipped));
    for (const entry of entries) {
      const { kind, path, inner } = entry;
      const content = contents.get(entry);
      if (kind === "file" && content) files.set(inner, content);
      if (kind === "submodule" && path !== real && repositoryOf(path) === path)
        visit(inner, path, [...ancestors, real]);
      if (kind !== "link") continue;
      const isThere = existsSync(dirname(path)) && lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
      const link = isThere ? readlinkSync(path) : content?.toString();
      if (link) visit(inner, resolve(dirname(path), link), [...ancestors, real]);
    }
  };
  visit("", folder, []);
  return files;
}
