import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { TsConfigResult } from "get-tsconfig";
import { applyEdits, modify, parse } from "jsonc-parser";
import { compiles } from "./builds.js";

/** Gives the text of a tsconfig that no longer takes in these folders, with its comments, or nothing if it did not. */
export function withExcluded(build: TsConfigResult, folders: readonly string[]): string | undefined {
  const seen = folders.filter((folder) => compiles(build, join(dirname(build.path), folder, "any.ts")));
  if (seen.length === 0) return undefined;
  const original = readFileSync(build.path, "utf8");
  const [, mark = "", text = ""] = /^(\uFEFF?)(.*)$/s.exec(original) ?? [];
  const indent = /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";
  const formattingOptions = {
    insertSpaces: indent[0] === " ",
    tabSize: indent.length,
    eol: text.includes("\r\n") ? "\r\n" : "\n",
  };
  const set = (before: string, path: (string | number)[], value: unknown): string =>
    applyEdits(before, modify(before, path, value, { formattingOptions }));
  if (Array.isArray(parse(text)?.exclude))
    return mark + seen.reduce((before, folder) => set(before, ["exclude", -1], folder), text);
  // A list of its own replaces the one that it inherits, and the default.
  return mark + set(text, ["exclude"], [...new Set(["node_modules", ...(build.config.exclude ?? []), ...seen])]);
}
