import { join } from "node:path";
import { expect, test } from "vitest";
import { link, money, paying, retyped, save, service, submodule, verdict } from "../support/baseline.js";
import { runCli, tempProject, writeFiles } from "../support/cli.js";
import { commit, git } from "../support/git.js";

const [both, one] = [service("place", "ping"), service("place")];
const removed = "method-removed:Shop.ping";

/** A repository with the submodule `path`, on a branch that starts at `main`. */
function withSubmodule(path: string, inner: Record<string, string>, outer: Record<string, string> = {}) {
  const source = commit(tempProject(inner));
  const project = commit(tempProject({ "README.md": "", ...outer }));
  submodule(project, "add", `file://${source}`, path);
  save(project);
  git(project, "checkout", "-q", "-b", "change");
  const bump = (files: Record<string, string>) => {
    writeFiles(source, files);
    save(source);
    git(join(project, path), "pull", "-q", "--no-recurse-submodules");
    save(project);
  };
  return { project, source, bump };
}

function cloneOf(project: string, ...flags: string[]) {
  const clone = tempProject();
  git(clone, "-c", "protocol.file.allow=always", "clone", "-q", ...flags, `file://${project}`, ".");
  return clone;
}

test("the ref is that of the repository in which the command runs", async () => {
  const { project, bump } = withSubmodule("schema", { "shop.rpc": both });
  git(join(project, "schema"), "tag", "v1");
  expect(await verdict(project)).toEqual([]);
  bump({ "shop.rpc": one });
  expect(await verdict(project)).toEqual([removed]);
  expect(await verdict(tempProject(), "main", join(project, "schema"))).toEqual([removed]);
  expect(await verdict(project, "v1")).toEqual([removed]);
  expect(await verdict(join(project, "schema"), "main", ".")).toEqual([]);
  expect(await verdict(join(project, "schema"), "main~1", ".")).toEqual([removed]);
});

test("a submodule's branch does not pass for one that was not fetched", async () => {
  const { project, bump } = withSubmodule("schema", { "shop.rpc": both });
  bump({ "shop.rpc": one });
  await expect(verdict(cloneOf(project, "--depth=1", "--recurse-submodules"), "origin/main")).rejects.toThrow(
    "no such ref",
  );
});

test("a commit that a shallow submodule lacks is asked for", async () => {
  const { project, bump } = withSubmodule("schema", { "shop.rpc": both });
  bump({ "shop.rpc": one });
  const clone = cloneOf(project, "--recurse-submodules", "--shallow-submodules");
  expect(await verdict(clone, "origin/main")).toEqual(["baseline-unknown:schema"]);
  const { stderr } = await runCli(clone, "breaking", "--against", "origin/main");
  git(join(clone, "schema"), ...(/`git (fetch .*?)`/.exec(stderr)?.[1].split(" ") ?? []));
  expect(await verdict(clone, "origin/main")).toEqual([removed]);
});

test("one that is not checked out matters only if it has changed", async () => {
  const { project, bump } = withSubmodule("schema/common", { "shop.rpc": both }, { "schema/a.rpc": "" });
  expect(await verdict(cloneOf(project), "origin/main")).toEqual([]);
  bump({ "shop.rpc": one });
  expect(await verdict(project)).toEqual([removed]);
  expect(await verdict(cloneOf(project), "origin/main")).toEqual(["baseline-unknown:schema/common"]);
});

test("nested, and in a linked work tree", async () => {
  const inner = withSubmodule("v1", { "shop.rpc": both });
  const project = commit(tempProject({ "README.md": "" }));
  submodule(project, "add", inner.project, "schema");
  submodule(project, "update", "--init", "--recursive");
  save(project);
  git(project, "checkout", "-q", "-b", "change");
  inner.bump({ "shop.rpc": one });
  git(join(project, "schema"), "pull", "-q", "--no-recurse-submodules");
  save(project);
  const linked = tempProject();
  git(project, "worktree", "add", "--detach", linked);
  submodule(linked, "update", "--init", "--recursive");
  expect(await verdict(linked)).toEqual([removed]);
});

test("removed since the ref, and added since", async () => {
  const { project, source } = withSubmodule("schema", { "shop.rpc": both });
  git(project, "rm", "-q", "schema");
  writeFiles(project, { "schema/shop.rpc": one });
  save(project);
  expect(await verdict(project)).toEqual([removed]);
  expect(await verdict(cloneOf(project), "origin/main")).toEqual(["baseline-unknown:schema"]);

  const plain = commit(tempProject({ "schema/shop.rpc": service("place", "ping", "pong") }));
  git(plain, "rm", "-q", "-r", "schema");
  submodule(plain, "add", source, "schema");
  submodule(plain, "add", source, "fresh");
  expect(await verdict(plain)).toEqual(["method-removed:Shop.pong"]);
  expect(await verdict(project, "main~1")).toEqual([]);
});

test("moved since the ref", async () => {
  const { project, bump } = withSubmodule("schema", { "shop.rpc": both });
  bump({ "shop.rpc": one });
  git(project, "mv", "schema", "contracts");
  expect(await verdict(project, "main", "contracts")).toEqual([removed]);
});

test("a linked package in one", async () => {
  const { project, bump } = withSubmodule(
    "vendor/lib",
    { "package.json": '{ "name": "lib" }', "money.rpc": money("string") },
    { ".gitignore": "node_modules", "schema/pay.rpc": paying("lib") },
  );
  link(project, "node_modules/lib", "../vendor/lib");
  expect(await verdict(project)).toEqual([]);
  bump({ "money.rpc": money("int32") });
  expect(await verdict(project)).toEqual([retyped]);
});

test("an empty one in another checkout is no first run", async () => {
  const { project } = withSubmodule("schema", { "shop.rpc": both }, { "package.json": "{}" });
  git(project, "worktree", "add", "--detach", "base", "main");
  expect(await verdict(project, "./base")).toEqual(["baseline-unknown:base/schema"]);
});

test("a bump that is not checked out yet does not pass", async () => {
  const { project, bump } = withSubmodule("schema", { "shop.rpc": both });
  bump({ "shop.rpc": one });
  git(join(project, "schema"), "checkout", "-q", "HEAD~1");
  expect(await verdict(project)).toEqual(["baseline-unknown:schema"]);
});

test("schemas that may have moved out of a removed one are no first run", async () => {
  const { project } = withSubmodule("contracts", { "shop.rpc": both });
  git(project, "rm", "-q", "contracts");
  writeFiles(project, { "schema/shop.rpc": one });
  save(project);
  expect(await verdict(project)).toEqual([removed]);
  expect(await verdict(cloneOf(project), "origin/main")).toEqual(["baseline-unknown:schema"]);
});
