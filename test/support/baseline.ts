import { mkdirSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "vitest";
import { runCli } from "./cli.js";
import { git } from "./git.js";

export const service = (...methods: string[]) =>
  `service Shop {\n${methods.map((name) => `  rpc ${name}()\n`).join("")}}\n`;
export const money = (type: string) => `message Money { cents: ${type} = 1 }\n`;
export const paying = (name: string) => `import { Money } from "${name}/money.rpc"\nservice Pay { rpc pay(Money) }\n`;
export const retyped = "type-changed:Money.cents";

/** The ids of the errors of `breaking`. The exit code and the last line must agree with them. */
export async function verdict(cwd: string, against = "main", ...args: string[]): Promise<string[]> {
  const { code, stdout, stderr } = await runCli(cwd, "breaking", ...args, "--against", against, "--format", "json");
  if (stdout === "") throw new Error(stderr);
  const errors = JSON.parse(stdout).filter(({ severity }) => severity === "error");
  expect(code).toBe(errors.length > 0 ? 1 : 0);
  expect(/no breaking changes|nothing can break yet/.test(stderr)).toBe(errors.length === 0);
  return errors.map(({ id, rule }) => id ?? rule);
}

export function save(repository: string): void {
  git(repository, "add", "-A");
  git(repository, "commit", "-q", "-m", "Change");
}

/** Makes a link, in place of whatever is there. */
export function link(folder: string, path: string, target: string): void {
  mkdirSync(dirname(join(folder, path)), { recursive: true });
  rmSync(join(folder, path), { recursive: true, force: true });
  symlinkSync(target, join(folder, path));
}

export function submodule(repository: string, ...args: string[]): void {
  git(repository, "-c", "protocol.file.allow=always", "submodule", ...args);
}
