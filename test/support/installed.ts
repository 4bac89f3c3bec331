import { execFile } from "node:child_process";
import { cpSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { build } from "rolldown";
import { writeFiles } from "./cli.js";
import { compileText } from "./compile.js";
import { emitTexts } from "./generate.js";

const root = fileURLToPath(new URL("../..", import.meta.url));

/** Gives a folder its own copy of the built runtime, as npm would. */
export function installCopy(folder: string): void {
  const installed = join(folder, "node_modules");
  mkdirSync(installed, { recursive: true });
  for (const path of ["package.json", "dist/browser", "dist/cjs", "dist/node", "dist/runtime", "dist/worker"]) {
    cpSync(join(root, path), join(installed, "petrel-rpc", path), { recursive: true });
  }
  for (const name of ["ws", "@bufbuild"])
    symlinkSync(join(root, "node_modules", name), join(installed, name), "junction");
}

/** Writes a schema's generated code to `api.mjs`, which imports whichever `petrel-rpc` the folder has. */
export async function writeApi(folder: string, schema: string): Promise<void> {
  writeFiles(folder, emitTexts(compileText(schema)));
  await build({
    input: join(folder, "test.ts"),
    external: /^petrel-rpc/,
    tsconfig: false,
    resolve: { extensionAlias: { ".js": [".ts"] } },
    output: { file: join(folder, "api.mjs") },
  });
}

/** Runs Node in a folder until it ends by itself, and gives all that it printed. */
export async function runNode(cwd: string, ...argv: string[]): Promise<string> {
  const { stdout, stderr } = await promisify(execFile)(process.execPath, argv, { cwd, timeout: 50_000 });
  return (stdout + stderr).trim();
}
