import { resolve } from "node:path";
import type { FileContent, Resolver } from "../../../check/resolver.js";
import type { Io } from "../../io.js";
import { packageResolver } from "../../packages.js";
import { realPathOf } from "../../paths.js";
import { diskTree } from "../tree.js";
import { type Contents, once, openContents } from "./contents.js";
import { type Dependent, dependentOf, Origins, type Traced } from "./origins.js";

export interface CurrentResolver extends Resolver {
  findPackage(name: string): CurrentPackage | { readonly searched: readonly string[] };
}

export interface CurrentPackage extends Contents, CurrentResolver {
  /** The real folder that Node would load it from. */
  readonly installedAt: string;
  /** Where it comes from. There are several if the project leaves that open. */
  readonly origins: readonly Traced[];
}

/**
 * Today's packages. A copy of one of the project's own folders or tarballs is read from that source, since the copy
 * shows no edit until the next install. `onStale` hears of each file in which the two differ.
 */
export function currentPackages(
  io: Pick<Io, "cwd">,
  schemaFolder: string,
  onStale: (name: string, source: string) => void = () => {},
): CurrentResolver {
  const start = realPathOf(schemaFolder);
  const tree = diskTree(io, start);
  const origins = new Origins(tree);

  const resolverOf = (installed: Resolver, dependent: Dependent): CurrentResolver => ({
    findPackage: once((name) => {
      const found = installed.findPackage(name);
      if ("searched" in found) return found;
      const installedAt = resolve(io.cwd, found.displayPath);
      const copy = openContents(tree, installedAt);
      if (copy === undefined) return { searched: [found.displayPath] };
      const isLink = !/[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+$/.test(installedAt);
      const declared: Traced | undefined = isLink
        ? { kind: "link", path: installedAt }
        : origins.declared(dependent, name);
      const candidates = declared ? [declared] : origins.candidates(dependent, name);
      const origin = candidates.length === 1 ? candidates[0] : undefined;
      const source = origin && origin.kind !== "remote" ? openContents(tree, origin.path) : undefined;
      const read = (path: string): FileContent | undefined => {
        const [original, copied] = [source?.read(path), copy.read(path)];
        if (original && !(copied && Buffer.from(copied.content).equals(Buffer.from(original.content)))) {
          onStale(name, original.displayPath);
        }
        // A file that only the copy has may have been built while it was packed.
        return original ?? copied;
      };
      const contents = source ?? copy;
      const dependencies = resolverOf(found, dependentOf(origin, source?.folder, contents.manifest));
      return { ...contents, read, installedAt, origins: candidates, ...dependencies };
    }),
  });
  return resolverOf(packageResolver(io, start), { folder: start });
}
