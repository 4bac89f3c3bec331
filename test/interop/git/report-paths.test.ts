import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { link, money, paying, service, submodule } from "../../support/baseline.js";
import { runCli, runCliWith, tempProject, writeFiles } from "../../support/cli.js";
import { commit, git } from "../../support/git.js";

const faulty = "message {";

async function annotated(cwd: string, ...args: string[]) {
  const { stdout } = await runCli(cwd, ...args, "--format", "github");
  return [...new Set(Array.from(stdout.matchAll(/^::\w+ file=([^,]*),/gm), ([, file]) => file))];
}

test.each(["check", "generate", "fmt --check", "export docs --out site", "breaking --against main"])(
  "%s names files from the repository's root",
  async (command) => {
    const project = commit(tempProject({ "packages/a,p:i 5%/schema/é.rpc": faulty }));
    expect(await annotated(join(project, "packages/a,p:i 5%"), ...command.split(" "))).toEqual([
      "packages/a%2Cp%3Ai 5%25/schema/é.rpc",
    ]);
  },
);

test("a finding in the baseline has a real path, and says whose line it gives", async () => {
  const project = commit(tempProject({ "api/schema/a.rpc": "", "api/schema/shop.rpc": service("ping") }));
  rmSync(join(project, "api/schema/shop.rpc"));
  const run = async (format: string) =>
    (await runCli(join(project, "api"), "breaking", "--against", "main", "--format", format)).stdout;
  expect(await run("github")).toMatch(
    /^::error file=api\/schema\/shop\.rpc,line=2,.*%0Amain:api\/schema\/shop\.rpc:2: /,
  );
  expect(JSON.parse(await run("json"))).toMatchObject([
    { file: "main:api/schema/shop.rpc", repositoryPath: "api/schema/shop.rpc", ref: "main" },
  ]);
  const base = tempProject();
  git(project, "worktree", "add", "--detach", base);
  expect(await annotated(join(project, "api"), "breaking", "--against", base)).toEqual(["api/schema/shop.rpc"]);
});

test("related places, packages and linked files", async () => {
  const project = tempProject({
    "api/schema/pay.rpc": paying("lib"),
    "common/twice.rpc": "message A {}\nmessage A {}",
    "lib/package.json": "{}",
    "lib/money.rpc": money("Nothing"),
  });
  link(project, "node_modules/lib", "../lib");
  link(project, "api/schema/common", "../../common");
  link(project, "api/schema/out.rpc", join(tempProject({ "a.rpc": "type B = C" }), "a.rpc"));
  const cwd = join(commit(project), "api");
  expect((await annotated(cwd, "check")).sort()).toEqual(["api/schema/out.rpc", "common/twice.rpc", "lib/money.rpc"]);
  expect((await runCli(cwd, "check", "--format", "github")).stdout).toContain("%0Acommon/twice.rpc:1: ");
});

test("a submodule's files are named from the outer repository", async () => {
  const project = commit(tempProject({ "README.md": "" }));
  submodule(project, "add", commit(tempProject({ "schema/a.rpc": faulty })), "packages/api");
  expect(await annotated(join(project, "packages/api"), "check")).toEqual(["packages/api/schema/a.rpc"]);
});

test("a checkout with no .git has its root in GITHUB_WORKSPACE", async () => {
  const project = tempProject();
  writeFiles(project, { "api/schema/a.rpc": faulty });
  const io = { cwd: join(project, "api"), env: { GITHUB_WORKSPACE: project } };
  expect((await runCliWith(io, "check", "--format", "github")).stdout).toContain("file=api/schema/a.rpc,");
});
