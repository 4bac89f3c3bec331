// Which schema folder a file belongs to. Projects have no settings file, so it goes by what they do have.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { isIgnored } from "../files.js";
import { isRecord } from "../packages.js";
import { foldersAbove, isWithin } from "../paths.js";

export interface SchemaFolder {
  readonly folder: string;
  /** Where the command would be run. The paths in findings start here. */
  readonly cwd: string;
  /** False for a file that lies in no schema folder, and so is checked with its neighbours alone. */
  readonly isDeep: boolean;
}

/** A guess must not make the server read a whole home folder. */
const mostEntriesGuessed = 5_000;

/** `text` is that of the file. */
export function findSchemaFolder(path: string, text: string): SchemaFolder {
  const above = foldersAbove(dirname(path));
  const root = above.find((folder) => ["package.json", ".git"].some((name) => existsSync(join(folder, name))));
  const holds = (folder: string): boolean =>
    isWithin(folder, path) && !relative(folder, path).split(sep).some(isIgnored);
  const alone = { folder: dirname(path), cwd: root ?? dirname(path), isDeep: false };
  if (!path.endsWith(".rpc")) return alone;

  for (const cwd of above) {
    const folder = foldersInScripts(cwd).find(holds);
    if (folder !== undefined) return { folder, cwd, isDeep: true };
    if (existsSync(join(cwd, ".git"))) break;
  }
  const named = above.filter((folder) => basename(folder) === "schema" && holds(folder));
  const usual = root === undefined ? named[0] : named.findLast((folder) => isWithin(root, folder));
  if (usual !== undefined) return { folder: usual, cwd: usual === root ? usual : dirname(usual), isDeep: true };

  const guess = guessFolder(path, text, above.filter(holds), root);
  return guess === undefined ? alone : { folder: guess, cwd: root ?? guess, isDeep: true };
}

/** The folder that holds every schema of the file's part of its package, or else all that its imports climb to. */
function guessFolder(
  path: string,
  text: string,
  above: readonly string[],
  root: string | undefined,
): string | undefined {
  const climbs = Array.from(text.matchAll(/\bfrom\s*"((?:\.\.\/)+)/g), ([, steps = ""]) => steps.length / 3);
  const needed = Math.min(
    climbs.reduce((most, steps) => Math.max(most, steps), 0),
    above.length - 1,
  );
  const top =
    root === undefined
      ? needed
      : Math.max(
          needed,
          above.findLastIndex((one) => one !== root && isWithin(root, one)),
        );
  for (const candidate of above.slice(0, top + 1).reverse()) {
    const { paths, isWhole } = schemaFilesBelow(candidate, mostEntriesGuessed);
    if (!isWhole) continue;
    return above
      .slice(Math.min(needed, above.indexOf(candidate)))
      .find((folder) => [path, ...paths].every((one) => isWithin(folder, one)));
  }
  return undefined;
}

/** The `.rpc` files below a folder, among its first so many entries. Links are not followed. */
export function schemaFilesBelow(folder: string, mostEntries: number): { paths: string[]; isWhole: boolean } {
  const paths: string[] = [];
  const folders = [folder];
  let seen = 0;
  for (const next of folders) {
    for (const entry of orElse(() => readdirSync(next, { withFileTypes: true }), [])) {
      if (++seen > mostEntries) return { paths, isWhole: false };
      if (isIgnored(entry.name)) continue;
      if (entry.isDirectory()) folders.push(join(next, entry.name));
      else if (entry.name.endsWith(".rpc")) paths.push(join(next, entry.name));
    }
  }
  return { paths, isWhole: true };
}

/** For a look at the disk that may find nothing, or nothing readable. */
export function orElse<Value>(look: () => Value, fallback: Value): Value {
  try {
    return look();
  } catch {
    return fallback;
  }
}

/** A folder's package.json, which is empty if it is missing or half typed. */
export function manifestIn(folder: string): Record<string, unknown> {
  const manifest = orElse<unknown>(() => JSON.parse(readFileSync(join(folder, "package.json"), "utf8").trim()), {});
  return isRecord(manifest) ? manifest : {};
}

/** The schema folders that a package's scripts give to the command. */
function foldersInScripts(cwd: string): string[] {
  const { scripts } = manifestIn(cwd);
  const commands = Object.values(isRecord(scripts) ? scripts : {}).flatMap((script) => [
    ...String(script).matchAll(/\bpetrel-rpc(?:@\S+)?\s+(generate|check|breaking|export|stub|call)\b([^&|;<>]*)/g),
  ]);
  return commands.flatMap(([, command, rest = ""]) => {
    const words = Array.from(rest.matchAll(/(?:"[^"]*"|'[^']*'|\S)+/g), ([word]) => word.replace(/["']/g, "")).flatMap(
      (word) => /^(--[\w-]+)=(.*)/.exec(word)?.slice(1) ?? word,
    );
    const takesValue = (word = ""): boolean => word.startsWith("--") && !/^--(?:check|watch|both-ways|)$/.test(word);
    const plain = words.filter((word, index) => !word.startsWith("-") && !takesValue(words[index - 1]));
    const flagged = words.find((_, index) => words[index - 1] === "--schema");
    const dir = command === "stub" || command === "call" ? flagged : plain[command === "export" ? 1 : 0];
    return dir === undefined ? [] : resolve(cwd, dir);
  });
}
