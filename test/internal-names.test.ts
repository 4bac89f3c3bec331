// The build for browsers renames these members everywhere, so nothing outside the runtime may know one of them.
import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { internalNames } from "../scripts/internal-names.js";

function textOf(folder: string, files: RegExp): string {
  const base = new URL(`../${folder}/`, import.meta.url);
  const paths = readdirSync(base, { recursive: true }).filter((path) => files.test(path));
  expect(paths).not.toEqual([]);
  return paths.map((path) => readFileSync(new URL(path, base), "utf8")).join("\n");
}

function namesIn(text: string, pattern: RegExp): string[] {
  const found = new Set(Array.from(text.matchAll(pattern), (match) => match[1]));
  return internalNames.filter((name) => found.has(name));
}

const runtime = textOf("runtime", /\.ts$/);
const DECLARED_MEMBER = /(?:^|[{;,])\s*(?:readonly |static |get )*(\w+)\??[:(<]/gm;

test("each internal name is in use", () => {
  expect(namesIn(runtime, /\.(\w+)/g)).toEqual(internalNames);
});

test("none is public, or known to generated code", () => {
  expect(namesIn(textOf("test/release/golden", /\.txt$/), DECLARED_MEMBER)).toEqual([]);
  expect(namesIn(textOf("codegen/emit", /\.hbs$/), /(?<!\{\{[^}]*)\.(\w+)/g)).toEqual([]);
});

test("none belongs to the language or to a browser", () => {
  expect(namesIn(textOf("node_modules/typescript-5/lib", /^lib\.(dom|es).*\.d\.ts$/), DECLARED_MEMBER)).toEqual([]);
});

test("none is reached by a string or through a module's namespace, or is a field of a log line", () => {
  expect(namesIn(runtime, /\["(\w+)"\]/g)).toEqual([]);
  expect(namesIn(runtime, /^export (?:async )?(?:function|const|class) (\w+)/gm)).toEqual([]);
  const logFields = runtime
    .match(/\blog\([^;]*?\{[^}]*\}/g)
    .join("\n")
    .replace(/`[^`]*`|"[^"]*"/g, "");
  expect(namesIn(logFields, /[{,]\s*(\w+)(?=\s*[:,}])/g)).toEqual([]);
});
