// What a project has read from disk, and whether that still holds.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { FileContent, Resolver } from "../../check/resolver.js";
import type { InputFile } from "../../compile.js";
import { isIgnored, listFiles, statOf } from "../files.js";
import { displayPath } from "../io.js";
import { readSchemaFolder } from "../load-schema.js";
import { packageResolver } from "../packages.js";
import { foldersAbove } from "../paths.js";
import { orElse, type SchemaFolder } from "./discovery.js";
import { realPathOr } from "./documents.js";

/** Differs whenever the file at a path has changed, come or gone. */
function stampOf(path: string): string {
  const stats = orElse(() => statSync(path, { throwIfNoEntry: false }), undefined);
  return stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : "";
}

function schemaPaths({ folder, isDeep }: Omit<SchemaFolder, "cwd">): string[] {
  const list = (): string[] =>
    isDeep ? listFiles(folder, "follow") : readdirSync(folder).filter((name) => !isIgnored(name));
  return orElse(list, []).filter((path) => /\.rpc$/i.test(path));
}

export function stampOfFolder(place: Omit<SchemaFolder, "cwd">): string {
  return schemaPaths(place)
    .map((path) => `${path} ${stampOf(join(place.folder, path))}`)
    .join("\n");
}

/** One reading of a schema folder. It grows by the files of packages as they are imported. */
export class DiskReading {
  readonly files: readonly Required<InputFile>[] = [];
  /** Why the folder could not be read. */
  readonly failure: unknown;
  readonly #place: SchemaFolder;
  readonly #stamp: string;
  /** The files of packages that were looked for, found or not. */
  readonly #probed = new Map<string, string>();
  readonly #realPaths = new Map<string, string>();

  constructor(place: SchemaFolder) {
    this.#place = place;
    // Taken first, so that a change during the reading is noticed.
    this.#stamp = stampOfFolder(place);
    try {
      this.files = readFiles(place);
    } catch (error) {
      this.failure = error;
    }
  }

  isCurrent(): boolean {
    return (
      this.#stamp === stampOfFolder(this.#place) && [...this.#probed].every(([path, stamp]) => stamp === stampOf(path))
    );
  }

  /** Of a path as findings show it. */
  realPath(shown: string): string {
    const real = this.#realPaths.get(shown) ?? realPathOr(resolve(this.#place.cwd, shown));
    this.#realPaths.set(shown, real);
    return real;
  }

  /** The command's own resolver, but for the files whose text `overlay` replaces. */
  resolver(overlay: (file: FileContent) => FileContent): Resolver {
    const { cwd, folder } = this.#place;
    const wrap = (inner: Resolver, from: string): Resolver => ({
      findPackage: (name) => {
        for (const above of foldersAbove(from)) this.#probe(join(above, "node_modules", name, "package.json"));
        const found = inner.findPackage(name);
        if ("searched" in found) return found;
        const home = resolve(cwd, found.displayPath);
        const read = (path: string): FileContent | undefined => {
          this.#probe(join(home, path));
          const file = found.read(path);
          return file && overlay(file);
        };
        return { ...found, ...wrap(found, home), read };
      },
    });
    return wrap(packageResolver({ cwd }, folder), realPathOr(folder));
  }

  #probe(path: string): void {
    if (!this.#probed.has(path)) this.#probed.set(path, stampOf(path));
  }
}

function readFiles(place: SchemaFolder): Required<InputFile>[] {
  const { folder, isDeep } = place;
  // The editor may still have a file open whose folder is gone, or is yet to be made.
  if (statOf(folder) === undefined) return [];
  if (isDeep) return readSchemaFolder(place, folder);
  return schemaPaths(place)
    .filter((path) => path.endsWith(".rpc") && statOf(join(folder, path))?.isFile())
    .map((path) => ({
      path,
      displayPath: displayPath(place, join(folder, path)),
      content: readFileSync(join(folder, path)),
    }));
}
