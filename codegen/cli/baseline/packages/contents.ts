import { join } from "node:path";
import type { Package } from "../../../check/resolver.js";
import { describePackage, parseManifest } from "../../packages.js";
import type { Tree } from "../tree.js";
import type { Manifest } from "./origins.js";
import { tarballTree } from "./tarball.js";

/** A package without its dependencies. */
export interface Contents extends Omit<Package, "findPackage"> {
  readonly manifest: Manifest;
  /** Undefined for a tarball. */
  readonly folder: string | undefined;
}

/** The package in the folder or the tarball at a path. */
export function openContents(outer: Tree, path: string): Contents | undefined {
  const home = outer.realPath(path);
  if (home === undefined) return undefined;
  const tree = tarballTree(outer, home) ?? outer;
  const read = (inner: string): { displayPath: string; content: Buffer } | undefined => {
    const content = tree.read(join(home, inner));
    return content && { displayPath: tree.show(join(home, inner)), content };
  };
  const file = read("package.json");
  if (file === undefined) return undefined;
  const manifest = parseManifest(file.content.toString(), file.displayPath);
  const folder = tree === outer ? home : undefined;
  return { ...describePackage(manifest), manifest, folder, displayPath: tree.show(home), read };
}

/** A resolver's `findPackage` that looks each name up once. */
export function once<Found>(find: (name: string) => Found): (name: string) => Found {
  const known = new Map<string, Found>();
  return (name) => {
    const found = known.get(name) ?? find(name);
    known.set(name, found);
    return found;
  };
}
