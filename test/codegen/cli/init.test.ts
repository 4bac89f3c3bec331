import { join } from "node:path";
import { expect, test } from "vitest";
import { readFiles, runCli, tempProject, writeFiles } from "../../support/cli.js";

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

const tsconfig = (compilerOptions, more = {}) => JSON.stringify({ compilerOptions, ...more });
const esm = { "package.json": '{ "type": "module" }' };
const forBundler = { module: "esnext", moduleResolution: "bundler", noEmit: true };
const importsOf = (text) => /from "\.\/greeter\.codec(.*)"/.exec(text)[1];

test.each([
  ["Next", "", { "tsconfig.json": tsconfig(forBundler) }],
  ["CommonJS", "", { "package.json": "{}", "tsconfig.json": tsconfig({ module: "nodenext" }) }],
  ["ES modules", ".js", { ...esm, "tsconfig.json": tsconfig({ module: "nodenext" }) }],
  [
    "Node's own TypeScript",
    ".ts",
    { ...esm, "tsconfig.json": tsconfig({ module: "nodenext", rewriteRelativeImportExtensions: true }) },
  ],
  [
    "Vite",
    ".ts",
    {
      "tsconfig.json": '{ "files": [], "references": [{ "path": "./tsconfig.app.json" }] }',
      "tsconfig.app.json": `// a comment\n${tsconfig({ ...forBundler, allowImportingTsExtensions: true })}`,
    },
  ],
  [
    "inherited options",
    "",
    { "tsconfig.json": '{ "extends": "./base/options.json" }', "base/options.json": tsconfig(forBundler) },
  ],
  [
    "a second build that emits",
    ".js",
    {
      "tsconfig.json": tsconfig(forBundler),
      "tsconfig.build.json": tsconfig({ noEmit: false }, { extends: "./tsconfig.json" }),
    },
  ],
  ["a tsconfig that cannot be read", ".js", { "tsconfig.json": '{ "extends": "not-installed" }' }],
])("init and generate pick the imports for %s", async (_name, ending, files) => {
  const started = tempProject(files);
  expect(await runCli(started, "init")).toMatchObject({ code: 0, stderr: "" });
  const before = readFiles(started);
  expect(await runCli(started, "init")).toMatchObject({ code: 0, stdout: expect.stringContaining("in place already") });
  await runCli(started, ...JSON.parse(before["package.json"]).scripts["rpc:generate"].split(" ").slice(1));
  const bare = tempProject({ ...files, "schema/greeter.rpc": before["schema/greeter.rpc"] });
  await runCli(bare, "generate");
  expect([started, bare].map((cwd) => importsOf(readFiles(cwd)["generated/greeter.ts"]))).toEqual([ending, ending]);
});

test("generate keeps the imports of code that is there, and those that an earlier starter compiles", async () => {
  const cwd = tempProject();
  await runCli(cwd, "init");
  writeFiles(cwd, { "tsconfig.json": tsconfig(forBundler) });
  const endings = [];
  for (const flags of [[], ["--import-ext", "ts"], []]) {
    await runCli(cwd, "generate", ...flags);
    endings.push(importsOf(readFiles(cwd)["generated/greeter.ts"]));
  }
  expect(endings).toEqual([".js", ".ts", ".ts"]);
});

test.each([
  ['{\n\t// mine\n\t"exclude": ["a"]\n}', /^\{\n\t\/\/ mine\n\t"exclude": \[\s*"a",\s*"rpc",\s*"generated"\s*\]\n\}$/],
  [
    '{ "compilerOptions": { "outDir": "out" } }',
    /"exclude": \[\s*"node_modules",\s*"(\.\/)?out",\s*"rpc",\s*"generated"\s*\]/,
  ],
  ['{ "include": ["src"] }', /^\{ "include": \["src"\] \}$/],
])("keeps the starter out of the build of %j", async (text, expected) => {
  const cwd = tempProject({ "tsconfig.json": text });
  await runCli(cwd, "init");
  expect(readFiles(cwd)["tsconfig.json"]).toMatch(expected);
});
