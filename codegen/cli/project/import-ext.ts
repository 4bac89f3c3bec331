// Picks `--import-ext` when it is not given.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { isEmitted } from "../../emit/emit.js";
import type { ImportExt } from "../../emit/names.js";
import { listFiles, readStart, statOf } from "../files.js";
import { projectFolder, tsConfigsIn } from "./tsconfigs.js";

/** Code that has been generated keeps its imports, since whatever builds it is known to take them. */
export async function importExtFor(out: string): Promise<ImportExt> {
  const earlier = statOf(out)?.isDirectory() ? listFiles(out, "skip").filter((path) => path.endsWith(".ts")) : [];
  for (const path of earlier) {
    const found = isEmitted(path, readStart(join(out, path), 1024).toString()) && importExtIn(join(out, path));
    if (found) return found;
  }
  return importExtNeeded(out);
}

/** Gives nothing for a file that imports no other. */
export function importExtIn(file: string): ImportExt | undefined {
  const specifier = /^import .* from "(\..*)";\r?$/m.exec(statOf(file) ? readFileSync(file, "utf8") : "")?.[1];
  return specifier === undefined
    ? undefined
    : ((["js", "ts"] as const).find((ext) => specifier.endsWith(`.${ext}`)) ?? "none");
}

/** What suits every build of the project around a folder, which need not exist. */
async function importExtNeeded(out: string): Promise<ImportExt> {
  const folder = projectFolder(out);
  if (folder === undefined) return "js";
  const paths = tsConfigsIn(folder);
  if (paths.length === 0) return ["deno.json", "deno.jsonc"].some((name) => statOf(join(folder, name))) ? "ts" : "js";
  // The starter of `init` is built apart from the project, and imports the generated code too.
  const starter = join(folder, "rpc/tsconfig.json");
  const { importExtOfBuilds } = await import("./builds.js");
  return importExtOfBuilds(statOf(starter) ? [...paths, starter] : paths);
}
