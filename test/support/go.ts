import { execFile } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { scratchFolder } from "./scratch.js";

/** Builds `test/interop/fixtures/<name>/main.go`, and gives the program's path. */
export async function buildGo(name: string): Promise<string> {
  const program = join(scratchFolder(), name);
  const source = fileURLToPath(new URL(`../interop/fixtures/${name}/main.go`, import.meta.url));
  await promisify(execFile)("go", ["build", "-o", program, source]).catch((error) => {
    throw error.code === "ENOENT" ? new Error("go is not on PATH; on Debian: apt-get install golang-go") : error;
  });
  return program;
}
