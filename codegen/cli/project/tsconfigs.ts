import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { statOf } from "../files.js";

/** The nearest `tsconfig.json` in or above a folder. */
export function findTsConfig(folder: string): string | undefined {
  if (statOf(join(folder, "tsconfig.json"))) return join(folder, "tsconfig.json");
  return dirname(folder) === folder ? undefined : findTsConfig(dirname(folder));
}

/** The nearest folder that says how its code is built. Whatever lies above a package is not that package's. */
export function projectFolder(folder: string): string | undefined {
  if (["tsconfig.json", "package.json", "deno.json", "deno.jsonc"].some((name) => statOf(join(folder, name))))
    return folder;
  return dirname(folder) === folder ? undefined : projectFolder(dirname(folder));
}

/** A project often has several, such as `tsconfig.build.json`. */
export function tsConfigsIn(folder: string): string[] {
  const names = readdirSync(folder).filter((name) => /^tsconfig(\.[\w-]+)?\.json$/.test(name));
  return names.sort().map((name) => join(folder, name));
}
