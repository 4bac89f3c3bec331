// The schemas that installed packages offer, for the completion of import paths.
import { existsSync } from "node:fs";
import { join, posix, resolve } from "node:path";
import { displayPath } from "../io.js";
import { isRecord, packageResolver } from "../packages.js";
import { foldersAbove } from "../paths.js";
import { manifestIn, orElse, type SchemaFolder, schemaFilesBelow } from "./discovery.js";

const sections = ["dependencies", "devDependencies", "peerDependencies", "optionalDependencies"];
/** The search is breadth first, and a package keeps its schemas near its top. */
const mostEntries = 2_000;

/** An import path for each `.rpc` file of each package that the project depends on. */
export function packageSpecifiers({ folder, cwd }: SchemaFolder): string[] {
  const manifests = foldersAbove(folder)
    .filter((one) => existsSync(join(one, "package.json")))
    .map(manifestIn);
  const names = manifests.flatMap((manifest) =>
    sections.map((section) => manifest[section]).flatMap((listed) => (isRecord(listed) ? Object.keys(listed) : [])),
  );
  const resolver = packageResolver({ cwd }, folder);
  return [...new Set(names)].flatMap((name) => {
    const installed = orElse(() => resolver.findPackage(name), { searched: [] });
    if ("searched" in installed) return [];
    const home = resolve(cwd, installed.displayPath);
    const { exports } = manifestIn(home);
    const listed = Object.keys(isRecord(exports) ? exports : {}).filter((key) => /^\.\/[^*]*\.rpc$/.test(key));
    return schemaFilesBelow(home, mostEntries).paths.flatMap((path) => {
      const inner = displayPath({ cwd: home }, path);
      // `exports` usually leaves out the first folders.
      const endings = inner.split("/").map((_, index, parts) => parts.slice(-1 - index).join("/"));
      const candidates = [...listed.map((key) => key.slice(2)), ...endings];
      const subpath = candidates.find((one) => posix.normalize(installed.entry(one)) === inner);
      return subpath === undefined ? [] : `${name}/${subpath}`;
    });
  });
}
