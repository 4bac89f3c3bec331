import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";
import { renderText } from "../../codegen/cli/report/text.js";
import { emit } from "../../codegen/emit/emit.js";
import { outputPath } from "../../codegen/emit/names.js";
import type { Schema } from "../../codegen/model/model.js";
import { writeFiles } from "./cli.js";
import { compileText } from "./compile.js";

const scratch = fileURLToPath(new URL("../../.tmp", import.meta.url));
const folders: string[] = [];

afterAll(() => {
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
});

/** A new folder under `.tmp/`, where `petrel-rpc` resolves to this checkout. It is removed after the test file. */
export function scratchFolder(): string {
  mkdirSync(scratch, { recursive: true });
  const folder = mkdtempSync(join(scratch, "generated-"));
  folders.push(folder);
  return folder;
}

/** The generated texts by path. Throws the rendered findings, if there are any. */
export function emitTexts(schema: Schema): Record<string, string> {
  const { files, findings } = emit(schema, { importExt: "js" });
  if (findings.length > 0) throw new Error(renderText(findings));
  return Object.fromEntries(files.map(({ path, text }) => [path, text]));
}

/** Compiles schema texts, and imports what they generate: the exports of every main file, together. */
export async function generate(files: string | Record<string, string>) {
  const schema = compileText(files);
  const folder = scratchFolder();
  writeFiles(folder, emitTexts(schema));
  const modules = await Promise.all(schema.files.map((file) => import(join(folder, outputPath(file, "main")))));
  return Object.assign({}, ...modules);
}
