import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const scratch = fileURLToPath(new URL("../../.tmp", import.meta.url));
const folders: string[] = [];

export function removeScratchFolders(): void {
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
}

/** A new folder under `.tmp/`, where `petrel-rpc` resolves to this checkout. It is removed after the test file. */
export function scratchFolder(): string {
  mkdirSync(scratch, { recursive: true });
  const folder = mkdtempSync(join(scratch, "generated-"));
  folders.push(folder);
  return folder;
}
