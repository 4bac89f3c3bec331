import { existsSync, lstatSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import { statOf } from "../../files.js";
import { git, records } from "../../git.js";
import { displayPath } from "../../io.js";
import { foldersAbove, isWithin } from "../../paths.js";
import { pinOf } from "./work-tree.js";

interface Untracked {
  /** The outermost folder, or the file itself, that git leaves alone. */
  readonly path: string;
  readonly reason: string;
}

interface Commit {
  readonly repository: string;
  readonly ref: string;
  read(path: string): Buffer | undefined;
}

/** Those of some paths that a commit may lack only because git would not track them. */
export function findUntracked(commit: Commit, paths: readonly string[]): Map<string, Untracked> {
  const top = commit.repository;
  const untracked = new Map<string, Untracked>();
  const submodules = new Map<string, boolean>();
  const questions = new Map<string, [path: string, part: string][]>();
  for (const path of paths) {
    let repository = top;
    for (const part of foldersAbove(path).reverse()) {
      if (part === top || !isWithin(top, part)) continue;
      const stats = statOf(dirname(part))?.isDirectory() ? lstatSync(part, { throwIfNoEntry: false }) : undefined;
      if (stats?.isDirectory() && existsSync(join(part, ".git"))) {
        submodules.set(part, submodules.get(part) ?? pinOf(part) !== undefined);
        repository = part;
        if (submodules.get(part)) continue;
        untracked.set(path, { path: part, reason: "is a repository of its own, and not a submodule" });
        break;
      }
      const asked = questions.get(repository) ?? [];
      asked.push([path, part]);
      questions.set(repository, asked);
      // Git tracks a link, and nothing behind it.
      if (stats?.isSymbolicLink()) break;
    }
  }
  for (const [repository, asked] of questions) {
    const parts = [...new Set(asked.map(([, part]) => part))];
    const [now, before] = [ignoredAmong(repository, parts), noLongerIgnored(commit, repository, parts)];
    for (const [path, part] of asked) {
      const reason = now.has(part) ? "is ignored by git" : before.has(part) && `was ignored by git at ${commit.ref}`;
      if (reason && (!untracked.has(path) || isWithin(part, untracked.get(path)?.path ?? ""))) {
        untracked.set(path, { path: part, reason });
      }
    }
  }
  return untracked;
}

/** With `rulesIn`, only the rules count, and the `.gitignore` files are those of that folder. */
function ignoredAmong(repository: string, paths: readonly string[], rulesIn?: string): Set<string> {
  // The dot keeps a leading colon from being read as a pattern's magic.
  const input = paths.map((path) => `./${displayPath({ cwd: repository }, path)}\0`).join("");
  const check = ["check-ignore", "-z", "--stdin"];
  const args = rulesIn ? [`--git-dir=${join(repository, ".git")}`, "--work-tree=.", ...check, "--no-index"] : check;
  return new Set(records(git(rulesIn ?? repository, args, input)).map((path) => join(repository, path)));
}

/** Git reads its rules only from disk, so the commit's are written to a scratch folder. */
function noLongerIgnored(commit: Commit, repository: string, paths: readonly string[]): Set<string> {
  const folders = [...new Set(paths.map((path) => dirname(path)))];
  const rules = folders.flatMap((folder) => {
    const path = join(folder, ".gitignore");
    const content = commit.read(path);
    return content ? { path, content } : [];
  });
  if (rules.every(({ path, content }) => statOf(path)?.isFile() && readFileSync(path).equals(content)))
    return new Set();
  const scratch = mkdtempSync(join(tmpdir(), "petrel-rpc-"));
  try {
    for (const folder of folders) mkdirSync(join(scratch, relative(repository, folder)), { recursive: true });
    for (const { path, content } of rules) writeFileSync(join(scratch, relative(repository, path)), content);
    // What is ignored on both sides and tracked all the same was added by force, and would have been then.
    const still = ignoredAmong(repository, paths, repository);
    return new Set([...ignoredAmong(repository, paths, scratch)].filter((path) => !still.has(path)));
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
