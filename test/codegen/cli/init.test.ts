import { join } from "node:path";
import { expect, test } from "vitest";
import { readFiles, runCli, tempProject } from "../../support/cli.js";

test("starts a project whose schema is formatted and generates, and a second run changes nothing", async () => {
  const cwd = tempProject();
  expect(await runCli(cwd, "init")).toEqual({
    code: 0,
    stdout: expect.stringContaining("npm run rpc:demo"),
    stderr: "",
  });
  const files = readFiles(cwd);
  expect(JSON.parse(files["package.json"])).toMatchObject({
    type: "module",
    dependencies: { "petrel-rpc": expect.any(String) },
  });
  expect(await runCli(cwd, "init")).toMatchObject({ code: 0, stdout: expect.stringContaining("in place already") });
  expect(readFiles(cwd)).toEqual(files);
  for (const argv of [["fmt", "--check"], ["generate"]])
    expect(await runCli(cwd, ...argv)).toMatchObject({ code: 0, stderr: "" });
});

test("only adds to an existing package.json, in its own style", async () => {
  const manifest = {
    name: "shop",
    scripts: { test: "jest" },
    devDependencies: { typescript: "5.9.2", "petrel-rpc": "file:x.tgz" },
  };
  const cwd = tempProject({ "package.json": JSON.stringify(manifest, undefined, "\t").replaceAll("\n", "\r\n") });
  await runCli(cwd, "init");
  const text = readFiles(cwd)["package.json"];
  expect(text).toMatch(/^\{\r\n\t"name": "shop",\r\n\t"scripts": \{\r\n\t\t"test": "jest",\r\n\t\t"rpc:generate"/);
  expect(JSON.parse(text)).toMatchObject(manifest);
  expect(Object.keys(JSON.parse(text))).toEqual(Object.keys(manifest));
});

test.each([
  [{ "rpc/server.ts": "mine" }, "other contents: rpc/server.ts"],
  [{ rpc: "a file" }, "other contents: rpc\n"],
  [{ "package.json": '{ "scripts": { "rpc:demo": "mine" } }' }, "the script rpc:demo"],
  [{ "package.json": '{ "scripts": [] }' }, '"scripts" in package.json is not an object'],
  [{ "package.json": "{ oops" }, "package.json is not valid JSON"],
])("changes nothing when it meets %j", async (files, message) => {
  const cwd = tempProject(files);
  expect(await runCli(cwd, "init")).toEqual({ code: 1, stdout: "", stderr: expect.stringContaining(message) });
  expect(readFiles(cwd)).toEqual(files);
});

test("prints the commands of the workspace's package manager", async () => {
  const cwd = tempProject({ "pnpm-lock.yaml": "", "apps/web/package.json": "{}" });
  expect((await runCli(join(cwd, "apps/web"), "init")).stdout).toContain("  pnpm install\n  pnpm run rpc:demo\n");
});
