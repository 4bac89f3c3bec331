import { execFile } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { writeFiles } from "./cli.js";
import { scratchFolder } from "./scratch.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const packages = { "7": "typescript", "5.9": "typescript-5" };

export type CompilerVersion = keyof typeof packages;
/** The old compiler takes ten times as long, so only `test:interop` runs it. */
export const compilerVersions: CompilerVersion[] = process.env.INTEROP ? ["7", "5.9"] : ["7"];

export interface CompilerError {
  file: string;
  line: number;
  /** Such as `TS2345`. */
  code: string;
  message: string;
}

const strictest = {
  target: "es2022",
  lib: ["es2023"],
  module: "nodenext",
  types: ["node"],
  noEmit: true,
  declaration: true,
  strict: true,
  allowUnreachableCode: false,
  allowUnusedLabels: false,
  erasableSyntaxOnly: true,
  exactOptionalPropertyTypes: true,
  isolatedModules: true,
  noFallthroughCasesInSwitch: true,
  noImplicitOverride: true,
  noImplicitReturns: true,
  noPropertyAccessFromIndexSignature: true,
  noUncheckedIndexedAccess: true,
  noUnusedLocals: true,
  noUnusedParameters: true,
  verbatimModuleSyntax: true,
  skipLibCheck: true,
};

/**
 * Runs a real compiler over these files, with the strictest flags, and returns its errors.
 * `petrel-rpc` is the built package, as users get it, so build first. A run is slow: give it many files at once.
 */
export async function typeErrors(
  files: Record<string, string>,
  version: CompilerVersion = "7",
  options: Record<string, unknown> = {},
): Promise<CompilerError[]> {
  const cwd = scratchFolder();
  writeFiles(cwd, { ...files, "tsconfig.json": JSON.stringify({ compilerOptions: { ...strictest, ...options } }) });
  return compilerErrors(cwd, version);
}

/** Runs a real compiler in a folder that has its own tsconfig.json. */
export async function compilerErrors(cwd: string, version: CompilerVersion): Promise<CompilerError[]> {
  const tsc = join(root, "node_modules", packages[version], "bin/tsc");
  const { failed, output } = await new Promise<{ failed: boolean; output: string }>((resolve) => {
    execFile(process.execPath, [tsc, "--pretty", "false"], { cwd, maxBuffer: 2 ** 26 }, (error, stdout, stderr) =>
      resolve({ failed: error !== null, output: stdout + stderr }),
    );
  });
  const errors = [...output.matchAll(/^(.+)\((\d+),\d+\): error (TS\d+): (.*(?:\n .*)*)/gm)].map(
    ([, file, line, code, message]) => ({ file, line: Number(line), code, message }),
  );
  if (failed && errors.length === 0) throw new Error(`TypeScript ${version} failed:\n${output}`);
  return errors;
}
