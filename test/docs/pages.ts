import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));

export interface Block {
  language: string;
  /** Where its opening fence is. */
  line: number;
  text: string;
}

export interface Page {
  /** From the root of the repository. */
  path: string;
  blocks: Block[];
  /** All that is outside the blocks. */
  prose: string;
}

const FENCED = /^( *)(`{3,})(.*)\n([\s\S]*?)^ *\2$/gm;

export function readPage(path: string): Page {
  const markdown = readFileSync(join(root, path), "utf8");
  const blocks = [...markdown.matchAll(FENCED)].map(({ 1: indent, 3: info, 4: text, index }) => ({
    language: info.trim().split(" ")[0],
    line: markdown.slice(0, index).split("\n").length,
    text: text.replace(new RegExp(`^${indent}`, "gm"), ""),
  }));
  return { path, blocks, prose: markdown.replace(FENCED, "") };
}

const manual = readdirSync(join(root, "docs")).filter((name) => name.endsWith(".md"));

export const pages = ["README.md", ...manual.map((name) => `docs/${name}`)].map(readPage);
