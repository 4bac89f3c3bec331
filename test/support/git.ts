import { execFileSync } from "node:child_process";

export function git(cwd: string, ...args: string[]): void {
  const settings = ["user.name=Test", "user.email=test@example.com", "commit.gpgsign=false"];
  execFileSync("git", [...settings.flatMap((setting) => ["-c", setting]), ...args], { cwd, stdio: "pipe" });
}

/** Makes a folder a repository, with all its files committed on `main`. */
export function commit(folder: string): string {
  git(folder, "init", "-q", "-b", "main");
  git(folder, "add", "-A");
  git(folder, "commit", "-q", "-m", "Release");
  return folder;
}
