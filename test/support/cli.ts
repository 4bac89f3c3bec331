import { mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative, sep } from "node:path";
import { onTestFinished } from "vitest";
import type { Io } from "../../codegen/cli/io.js";
import { run } from "../../codegen/cli/program.js";

export interface CliResult {
  code: number;
  stdout: string;
  stderr: string;
}

/** Runs `petrel-rpc ...argv` in this process, as if started in `cwd`. */
export async function runCli(cwd: string, ...argv: string[]): Promise<CliResult> {
  return runCliWith({ cwd }, ...argv);
}

/** The same, with more of the process given, such as its input. */
export async function runCliWith(io: Partial<Io> & { cwd: string }, ...argv: string[]): Promise<CliResult> {
  const result = { code: 0, stdout: "", stderr: "" };
  result.code = await run(argv, {
    color: false,
    stdout: (text) => {
      result.stdout += Buffer.from(text).toString();
    },
    stderr: (text) => {
      result.stderr += text;
    },
    ...io,
  });
  return result;
}

/** A folder with these files, which is removed when the running test ends. */
export function tempProject(files: Record<string, string | Uint8Array> = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "petrel-rpc-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(folder: string, files: Record<string, string | Uint8Array>): void {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
}

/** The text of every file below a folder, by relative path. */
export function readFiles(folder: string): Record<string, string> {
  const paths = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
  return Object.fromEntries(
    paths.sort().map((path) => [relative(folder, path).replaceAll(sep, "/"), readFileSync(path, "utf8")]),
  );
}
