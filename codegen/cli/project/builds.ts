// What a project's tsconfig files say of how it is built.
import { readFileSync } from "node:fs";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { createFilesMatcher, parseTsconfig, type TsConfigResult } from "get-tsconfig";
import type { ImportExt } from "../../emit/names.js";
import { statOf } from "../files.js";

/** Leaves out those that compile nothing themselves, and those that cannot be read, as before an install. */
export function readBuilds(paths: readonly string[]): TsConfigResult[] {
  return paths.flatMap((path) => {
    try {
      const config = parseTsconfig(path);
      const isIdle = basename(path) === "tsconfig.base.json" || (config.files?.length === 0 && !config.include?.length);
      return isIdle ? [] : [{ path, config }];
    } catch {
      return [];
    }
  });
}

export function importExtOfBuilds(paths: readonly string[]): ImportExt {
  const [first = [], ...others] = readBuilds(paths).map(workableExts);
  return first.find((ext) => others.every((exts) => exts.includes(ext))) ?? "js";
}

/** Best first. */
function workableExts({ path, config: { compilerOptions: options = {} } }: TsConfigResult): ImportExt[] {
  const format = options.module?.toLowerCase() ?? "commonjs";
  const isNodes = format.startsWith("node");
  const writesCode = !options.noEmit && !options.emitDeclarationOnly;
  const takesTs = options.rewriteRelativeImportExtensions || (options.allowImportingTsExtensions && !writesCode);
  const ts: ImportExt[] = takesTs ? ["ts"] : [];
  // Jest finds no `.ts` file behind `.js`, and neither do Next and webpack.
  if (isNodes ? !isEsmPackage(dirname(path)) : format === "commonjs") return ["none", ...ts, "js"];
  // Node wants the name of the very file, be that compiled or not.
  return isNodes || writesCode ? [...ts, "js"] : [...ts, "none", "js"];
}

function isEsmPackage(folder: string): boolean {
  const manifest = join(folder, "package.json");
  if (statOf(manifest)) return /"type"\s*:\s*"module"/.test(readFileSync(manifest, "utf8"));
  return dirname(folder) !== folder && isEsmPackage(dirname(folder));
}

export function compiles(build: TsConfigResult, file: string): boolean {
  return createFilesMatcher(build)(file) !== undefined;
}

/** The folder below the project's that a build takes all of its source from, if it insists on one. */
export function sourceFolderOf(builds: readonly TsConfigResult[]): string | undefined {
  const folders = builds.flatMap(({ path, config: { compilerOptions: { rootDir } = {} } }) =>
    rootDir === undefined ? [] : relative(dirname(path), resolve(dirname(path), rootDir)).replaceAll(sep, "/"),
  );
  // It goes into a script as it is.
  return folders.find((folder) => /^\w[\w./-]*$/.test(folder));
}
