import { closeSync, openSync, readdirSync, readSync, realpathSync, type Stats, statSync } from "node:fs";
import { join } from "node:path";

/** What is at a path, through links, or undefined for nothing. */
export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch (error) {
    if (["ENOENT", "ENOTDIR"].includes((error as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw error;
  }
}

/** The first bytes of a file, which may be of any size. */
export function readStart(path: string, size: number): Buffer {
  const start = Buffer.alloc(size);
  const file = openSync(path, "r");
  try {
    return start.subarray(0, readSync(file, start));
  } finally {
    closeSync(file);
  }
}

/** Editors' lock files, version control and installed packages are never a project's own schemas or output. */
export function isIgnored(name: string): boolean {
  return name.startsWith(".") || name === "node_modules";
}

/** The files below a folder, sorted, as relative paths with forward slashes. */
export function listFiles(folder: string, links: "follow" | "skip"): string[] {
  const files: string[] = [];
  const visit = (prefix: string, ancestors: readonly string[]): void => {
    const real = realpathSync(join(folder, prefix));
    if (ancestors.includes(real)) return;
    for (const entry of readdirSync(real, { withFileTypes: true })) {
      if (isIgnored(entry.name) || (entry.isSymbolicLink() && links === "skip")) continue;
      const target = entry.isSymbolicLink() ? statOf(join(real, entry.name)) : entry;
      if (target?.isDirectory()) visit(`${prefix}${entry.name}/`, [...ancestors, real]);
      // A dangling link is listed, so that reading it fails aloud.
      else if (target === undefined || target.isFile()) files.push(prefix + entry.name);
    }
  };
  visit("", []);
  return files.sort();
}
