import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { readFiles, runCli, tempProject } from "../../support/cli.js";

export const proto3 = (body: string) => `syntax = "proto3";\n${body}\n`;

/** Imports, requires the result to pass `check` and `fmt --check`, and gives each file without its first line. */
export async function imported(files: Record<string, string | Uint8Array>, ...args: string[]) {
  const project = tempProject(files);
  const { code, stderr } = await runCli(project, "import", ...args, "--out", "schema");
  expect(code, stderr).toBe(0);
  expect(await runCli(project, "check")).toMatchObject({ code: 0, stderr: "" });
  expect(await runCli(project, "fmt", "--check")).toMatchObject({ code: 0, stderr: "" });
  const written = readFiles(join(project, "schema"));
  const bodies = Object.fromEntries(Object.entries(written).map(([path, text]) => [path, text.replace(/^.*\n+/, "")]));
  return { project, written, bodies, stderr };
}

export async function refusal(files: Record<string, string | Uint8Array>, ...args: string[]) {
  const project = tempProject(files);
  const { code, stderr } = await runCli(project, "import", ...args, "--out", "schema");
  expect(code).toBe(1);
  expect(existsSync(join(project, "schema"))).toBe(false);
  return stderr;
}
