import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { renderCustom, TemplateError } from "../emit/custom/render.js";
import type { Schema } from "../model/model.js";
import type { OutputFile } from "../model/output.js";
import { listFiles, statOf } from "./files.js";
import { CommandError, displayPath, type Io } from "./io.js";

/** The texts of a folder's templates, by path. */
export function readTemplates(io: Io, dir: string): Map<string, string> {
  const folder = resolve(io.cwd, dir);
  if (!statOf(folder)?.isDirectory())
    throw new CommandError(`there is no folder of templates at ${displayPath(io, dir)}`);
  const paths = listFiles(folder, "follow").filter((path) => path.endsWith(".hbs"));
  if (paths.length === 0) throw new CommandError(`${displayPath(io, dir)} has no .hbs files`);
  return new Map(paths.map((path) => [path, readText(io, join(folder, path))]));
}

/** Without a BOM or carriage returns, so that every checkout gives the same output. */
function readText(io: Io, path: string): string {
  const bytes = readFileSync(path);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes).replace(/\r\n?/g, "\n");
  } catch {
    throw new CommandError(`${displayPath(io, path)} is not UTF-8`, "save it as UTF-8");
  }
}

export function renderTemplates(io: Io, dir: string, schema: Schema): OutputFile[] {
  try {
    return renderCustom(schema, readTemplates(io, dir));
  } catch (error) {
    if (!(error instanceof TemplateError)) throw error;
    throw new CommandError(`${displayPath(io, join(dir, error.path))}: ${error.message}`);
  }
}
