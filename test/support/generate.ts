import { join } from "node:path";
import { renderText } from "../../codegen/cli/report/text.js";
import { emit } from "../../codegen/emit/emit.js";
import { type Output, outputPath } from "../../codegen/emit/names.js";
import type { Schema } from "../../codegen/model/model.js";
import { writeFiles } from "./cli.js";
import { compileText } from "./compile.js";
import { scratchFolder } from "./scratch.js";

/** The generated texts by path. Throws the rendered findings, if there are any. */
export function emitTexts(schema: Schema): Record<string, string> {
  const { files, findings } = emit(schema, { importExt: "js" });
  if (findings.length > 0) throw new Error(renderText(findings));
  return Object.fromEntries(files.map(({ path, text }) => [path, text]));
}

/** Compiles schema texts, and imports what they generate: the exports of every file of these kinds, together. */
export async function generate(files: string | Record<string, string>, outputs: Output[] = ["main"]) {
  const schema = compileText(files);
  const folder = scratchFolder();
  writeFiles(folder, emitTexts(schema));
  const paths = schema.files.flatMap((file) => outputs.map((output) => join(folder, outputPath(file, output))));
  const modules = await Promise.all(paths.map((path) => import(path)));
  return Object.assign({}, ...modules);
}
