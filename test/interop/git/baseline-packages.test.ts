import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { findBreaks } from "../../../codegen/breaking/breaking.js";
import { findBaseline } from "../../../codegen/cli/baseline/baseline.js";
import { readCurrent } from "../../../codegen/cli/baseline/current.js";
import { compile } from "../../../codegen/compile.js";
import { link, money, paying, retyped, verdict } from "../../support/baseline.js";
import { runCli, tempProject, writeFiles } from "../../support/cli.js";
import { commit, git } from "../../support/git.js";

// The package managers themselves are in test/interop/breaking-packages.test.ts. Here are the forms that they do not write.

const unknown = "baseline-unknown:lib";
const lib = (folder: string, type: string, version = "1.0.0") => ({
  [`${folder}/package.json`]: JSON.stringify({ name: "lib", version }),
  [`${folder}/money.rpc`]: money(type),
});
const app = (spec: string) => ({
  ".gitignore": "node_modules\ndist",
  "package.json": JSON.stringify({ dependencies: { lib: spec } }),
  "schema/pay.rpc": paying("lib"),
  ...lib("node_modules/lib", "string"),
});
const berry = (spec: string, resolution: string, version = "1.0.0") =>
  `__metadata:\n  version: 8\n\n"lib@${spec}":\n  version: ${version}\n  resolution: "lib@${resolution}"\n`;

test.each([
  ["package-lock.json", (version) => JSON.stringify({ lockfileVersion: 1, dependencies: { lib: { version } } })],
  [
    "yarn.lock",
    (version) => berry("npm:^1.0.0", `npm:${version}`, version) + berry("npm:^0.1.0", "npm:0.1.0", "0.1.0"),
  ],
  ["yarn.lock", (version) => `\uFEFFlib@^1.0.0, lib@~1:\r\n  version "${version}"\r\n`],
  [
    "pnpm-lock.yaml",
    (version) => `dependencies:\n  lib: ${version}_a@1.0.0\npackages:\n  /lib/${version}_a@1.0.0: {}\n`,
  ],
  [
    "pnpm-lock.yaml",
    (version) => `dependencies:\n  lib:\n    version: ${version}(a@1.0.0)\npackages:\n  /lib@${version}(a@1.0.0): {}\n`,
  ],
  [
    "bun.lock",
    (version) => `{\n  "packages": {\n    "lib": ["lib@${version}", "", {}, "sha512-${version}"],\n  }\n}\n`,
  ],
])("%s tells whether a release has changed (%#)", async (name, lock) => {
  const project = commit(tempProject({ ...app("^1.0.0"), [name]: lock("1.0.0") }));
  expect(await verdict(project)).toEqual([]);
  writeFiles(project, { [name]: lock("1.1.0"), ...lib("node_modules/lib", "int32", "1.1.0") });
  expect(await verdict(project)).toEqual([unknown]);
});

test.each([
  ["file:./lib", "file:./lib#./lib::hash=1&locator=app%40workspace%3A."],
  ["portal:./lib", "portal:./lib::locator=app%40workspace%3A."],
  ["workspace:^", "workspace:lib"],
])("%s of a later Yarn is read from git", async (spec, resolution) => {
  const project = commit(tempProject({ ...app(spec), ...lib("lib", "string"), "yarn.lock": berry(spec, resolution) }));
  expect(await verdict(project)).toEqual([]);
  writeFiles(project, lib("lib", "int32"));
  expect(await verdict(project)).toEqual([retyped]);
});

test.each([
  ["1.0.0", []],
  ["npm:lib@1.0.0", []],
  ["0.9.0", [unknown]],
  ["^1.0.0", [unknown]],
  ["file:../outside", [unknown]],
])("with no lock file, %s gives %j", async (spec, expected) => {
  expect(await verdict(commit(tempProject(app(spec))))).toEqual(expected);
});

test.each(["a: *x", "a: [\n<<<<<<<", ""])("the damaged lock file %j tells nothing", async (lock) => {
  expect(await verdict(commit(tempProject({ ...app("^1.0.0"), "pnpm-lock.yaml": lock })))).toEqual([unknown]);
});

test("a release that is replaced by a link is unknown", async () => {
  const project = commit(tempProject(app("1.0.0")));
  link(project, "node_modules/lib", tempProject(lib(".", "int32")));
  expect(await verdict(project)).toEqual([unknown]);
});

test("a release is not taken for the project's folder of the same name", async () => {
  const project = commit(tempProject({ ...app("1.0.0"), ...lib("lib", "int32", "2.0.0") }));
  expect(await verdict(project)).toEqual([]);
});

test("a patch to a package's schema makes it unknown", async () => {
  const patch = (file: string) => `diff --git a/node_modules/lib/${file} b/node_modules/lib/${file}\n`;
  const project = commit(tempProject(app("1.0.0")));
  writeFiles(project, { "patches/lib+1.0.0.patch": patch("index.js") });
  expect(await verdict(project)).toEqual([]);
  writeFiles(project, { "patches/lib+1.0.0.patch": patch("money.rpc") });
  expect(await verdict(project)).toEqual([unknown]);
});

test("a committed node_modules is read from git", async () => {
  const project = commit(tempProject({ ...app("^1.0.0"), ".gitignore": "" }));
  writeFiles(project, lib("node_modules/lib", "int32"));
  expect(await verdict(project)).toEqual([retyped]);
});

test("a package's generated schema is unknown", async () => {
  const project = tempProject({
    ...app("link:lib"),
    "lib/package.json": '{ "name": "lib", "exports": { "./*": "./dist/*" } }',
    "lib/dist/money.rpc": money("string"),
  });
  link(project, "node_modules/lib", "../lib");
  const { code, stderr } = await runCli(commit(project), "breaking", "--against", "main");
  expect(stderr).toMatch(/`lib` was not compared: lib\/dist is ignored by git\n.*schema\/pay\.rpc:1:23/);
  expect(code).toBe(1);
});

test("a link into node_modules is as well known as its package", async () => {
  const schema = { "schema/pay.rpc": paying("./lib") };
  const [released, local] = [
    tempProject({ ...app("1.0.0"), ...schema }),
    tempProject({ ...app("file:lib"), ...schema, ...lib("lib", "string") }),
  ];
  for (const project of [released, local]) {
    link(project, "schema/lib", "../node_modules/lib");
    expect(await verdict(commit(project))).toEqual([]);
    writeFiles(project, { ...lib("lib", "int32"), ...lib("node_modules/lib", "int32", "1.1.0") });
  }
  expect(await verdict(released)).toEqual([unknown]);
  expect(await verdict(local)).toEqual([retyped]);
});

test("another checkout does not borrow today's packages", async () => {
  const project = commit(tempProject({ ...app("file:lib"), ...lib("lib", "string") }));
  git(project, "worktree", "add", "--detach", "base");
  expect(await verdict(project, "./base")).toEqual([]);
  writeFiles(project, { ...lib("lib", "int32"), ...lib("node_modules/lib", "int32") });
  expect(await verdict(project, "./base")).toEqual([retyped]);

  writeFiles(project, { "base/package.json": '{ "dependencies": { "lib": "^0.9.0" } }' });
  expect(await verdict(project, "./base")).toEqual([unknown]);
  writeFiles(project, lib("base/node_modules/lib", "string", "0.9.0"));
  expect(await verdict(project, "./base")).toEqual([retyped]);
});

test("a copy of the project is read as it was installed, and never from today's folder", async () => {
  const project = tempProject(lib("lib", "int32"));
  for (const name of ["app", "old"]) writeFiles(join(project, name), app("file:../lib"));
  expect(await verdict(join(project, "app"), "../old")).toEqual([retyped]);
  link(project, "old/node_modules/lib", "../../lib");
  expect(await verdict(join(project, "app"), "../old")).toEqual([unknown]);
});

test("a baseline is found once, and compared with unsaved text without git", () => {
  const cwd = commit(tempProject({ "schema/money.rpc": money("string") }));
  const { schema: before } = findBaseline({ cwd }, readCurrent({ cwd }, "schema"), "main");
  rmSync(join(cwd, ".git"), { recursive: true });
  const breaksOf = (content: string) =>
    findBreaks({ before, after: compile([{ path: "money.rpc", content }]).schema }, false).map(({ id }) => id);
  expect([money("int32"), money("string")].map(breaksOf)).toEqual([[retyped], []]);
});
