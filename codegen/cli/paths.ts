import { existsSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join, relative, sep } from "node:path";

/** An absolute path and each folder above it, nearest first. */
export function foldersAbove(path: string): string[] {
  return dirname(path) === path ? [path] : [path, ...foldersAbove(dirname(path))];
}

/** Whether a path is a folder or lies below it. Links are not followed. */
export function isWithin(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== ".." && !isAbsolute(way);
}

/** An absolute path with its links followed, as far as it exists. */
export function realPathOf(path: string): string {
  const existing = foldersAbove(path).find((folder) => existsSync(folder));
  return existing === undefined ? path : join(realpathSync(existing), relative(existing, path));
}
