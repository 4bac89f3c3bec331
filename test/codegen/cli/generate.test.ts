import { renameSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { run } from "../../../codegen/cli/program.js";
import { readFiles, runCli, tempProject, writeFiles } from "../../support/cli.js";

const schema = {
  "schema/a/shop.rpc": 'import { Money } from "../money.rpc"\n/// An order.\nmessage Order { total: Money = 1 }\n',
  "schema/money.rpc": "message Money { cents: int = 1 }\n",
};
const generated = (cwd: string) => readFiles(join(cwd, "generated"));

test("gives the same bytes from any folder and line ending", async () => {
  const cwd = tempProject(schema);
  const windows = tempProject(
    Object.fromEntries(Object.entries(schema).map(([path, text]) => [`api/${path}`, text.replaceAll("\n", "\r\n")])),
  );
  expect(await runCli(cwd, "generate")).toMatchObject({ code: 0, stderr: "" });
  await runCli(cwd, "generate", join(windows, "api/schema"), "--out", join(windows, "generated"));
  expect(generated(cwd)["a/shop.ts"]).toContain("export interface Order");
  expect(generated(windows)).toEqual(generated(cwd));
});

test.each([
  ["js", '"../money.js"'],
  ["ts", '"../money.ts"'],
  ["none", '"../money"'],
])("--import-ext %s", async (extension, specifier) => {
  const cwd = tempProject(schema);
  await runCli(cwd, "generate", "--import-ext", extension);
  expect(generated(cwd)["a/shop.ts"]).toContain(specifier);
});

test("removes the output of a deleted schema, but not what tsc made of it, and --check sees it first", async () => {
  const cwd = tempProject(schema);
  expect((await runCli(cwd, "generate", "--check")).code).toBe(1);
  await runCli(cwd, "generate");
  expect((await runCli(cwd, "generate", "--check")).code).toBe(0);
  const header = generated(cwd)["a/shop.ts"];
  writeFiles(cwd, { "generated/a/shop.js": header, "generated/a/shop.d.ts": header });
  rmSync(join(cwd, "schema/a"), { recursive: true });
  expect((await runCli(cwd, "generate", "--check")).stderr).toContain("generated/a/shop.ts is no longer generated");
  await runCli(cwd, "generate");
  expect(Object.keys(generated(cwd)).filter((path) => path.startsWith("a/"))).toEqual(["a/shop.d.ts", "a/shop.js"]);
});

describe.each([
  ["generate"],
  ["generate --templates t"],
  ["export json-schema"],
  ["export openrpc"],
  ["export proto"],
  ["export docs"],
])("%s", (command) => {
  const project = () => tempProject({ ...schema, "other/b.rpc": "message B {}", "t/[file].md.hbs": "{{notice}}" });
  const build = (cwd: string, dir: string, out: string, ...more: string[]) =>
    runCli(cwd, ...command.split(" "), dir, "--out", out, ...more);

  test("leaves another schema's output below its folder, and copies of its own", async () => {
    const cwd = project();
    await build(cwd, "schema", "generated");
    await build(cwd, "other", "generated/other");
    const copies = Object.entries(generated(cwd)).map(([path, text]) => [`generated/old-${path}`, text]);
    writeFiles(cwd, Object.fromEntries(copies));
    const before = generated(cwd);
    expect((await build(cwd, "schema", "generated")).stdout).toContain("up to date");
    expect(generated(cwd)).toEqual(before);
  });

  test("removes the output of the last schema", async () => {
    const cwd = project();
    await build(cwd, "other", "generated");
    rmSync(join(cwd, "other/b.rpc"));
    expect((await build(cwd, "other", "generated", "--check")).stderr).toContain("is no longer generated");
    const stderr = "warning: there are no .rpc files in other\n";
    expect(await build(cwd, "other", "generated")).toMatchObject({ code: 0, stderr });
    expect(generated(cwd)).toEqual({});
    expect((await build(cwd, "other", "generated", "--check")).code).toBe(0);
  });
});

test.each([
  ["the checker", "message Money { cents: int }", "run `petrel-rpc fmt`"],
  ["the emitter", "message Money {}\nmessage ShopClient {}\nservice Shop {}", "ShopClient"],
])("a finding of %s leaves earlier output as it was", async (_stage, text, message) => {
  const cwd = tempProject(schema);
  await runCli(cwd, "generate");
  const before = generated(cwd);
  writeFiles(cwd, { "schema/money.rpc": text });
  expect(await runCli(cwd, "generate")).toEqual({ code: 1, stdout: "", stderr: expect.stringContaining(message) });
  expect((await runCli(cwd, "check")).code).toBe(1);
  expect(generated(cwd)).toEqual(before);
});

test("a file that ends in .RPC is not passed over in silence", async () => {
  const { code, stderr } = await runCli(tempProject({ ...schema, "schema/a/Cart.RPC": "message Cart {}" }), "generate");
  expect(code).toBe(1);
  expect(stderr).toContain("schema/a/Cart.RPC must end in .rpc, in lower case");
});

test("a file in the output folder may be too large to read whole", async () => {
  const cwd = tempProject({ ...schema, "generated/dump.bin": "" });
  truncateSync(join(cwd, "generated/dump.bin"), 2 ** 31);
  expect(await runCli(cwd, "generate")).toMatchObject({ code: 0, stderr: "" });
});

test("an empty --out is wrong usage, not the current folder", async () => {
  const cwd = tempProject(schema);
  expect((await runCli(cwd, "generate", "--out", "")).code).toBe(2);
  expect(readFiles(cwd)).toEqual(schema);
});

test("--format json keeps standard output for the findings", async () => {
  expect(await runCli(tempProject(schema), "generate", "--format", "json")).toEqual({
    code: 0,
    stdout: "[]\n",
    stderr: "",
  });
});

test("--watch refuses --check, and a folder that is not there", async () => {
  expect((await runCli(tempProject(schema), "generate", "--watch", "--check")).code).toBe(2);
  expect((await runCli(tempProject(), "generate", "--watch")).stderr).toContain("there is no folder schema");
});

const eventually = (check: () => void) => vi.waitFor(check, { timeout: 30_000, interval: 150 });

function watching(cwd: string, ...flags: string[]) {
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  let said = "";
  const say = (text: string) => {
    said += text;
  };
  const io = { cwd, color: false, stdout: say, stderr: say, signal: stop.signal };
  return { stop, exit: run(["generate", "--watch", ...flags], io), said: () => said };
}

test("--watch follows a schema folder that is removed or replaced", async () => {
  const cwd = tempProject({ "api/schema/a.rpc": "message A {}" });
  const { stop, exit, said } = watching(cwd, "api/schema");
  const generates = (name: string) => {
    writeFiles(cwd, { [`api/schema/${name}.rpc`]: "message A {}" });
    return eventually(() => expect(generated(cwd)).toHaveProperty([`${name}.ts`]));
  };
  await eventually(() => expect(said()).toContain("written"));
  rmSync(join(cwd, "api"), { recursive: true });
  await eventually(() => expect(said()).toContain("there is no folder api/schema"));
  await generates("b");
  renameSync(join(cwd, "api/schema"), join(cwd, "old"));
  await generates("deep/c");
  rmSync(join(cwd, "api/schema/deep"), { recursive: true });
  await generates("deep/d");
  await generates("deep/e");
  stop.abort();
  expect(await exit).toBe(0);
});

test("--watch outlives errors, and follows new files and imported packages", async () => {
  const ids = "node_modules/ids/ids.rpc";
  const cwd = tempProject({
    "schema/a.rpc": "message A {",
    "node_modules/ids/package.json": "{}",
    [ids]: "type Id = int",
  });
  const { stop, exit, said } = watching(cwd);
  await eventually(() => expect(said()).toContain("never closed"));
  writeFiles(cwd, {
    "schema/a.rpc": "message A {}",
    "schema/new/b.rpc": 'import { Id } from "ids/ids.rpc"\ntype B = Id',
  });
  await eventually(() => expect(generated(cwd)["new/b.ts"]).toContain("type B"));
  await eventually(() => {
    // The package's file joins the watch a moment after the build, so the change is made until it is seen.
    writeFiles(cwd, { [ids]: "type Id = bool" });
    expect(generated(cwd)["ids/ids.ts"]).toContain("boolean");
  });
  rmSync(join(cwd, "schema/new"), { recursive: true });
  await eventually(() => expect(generated(cwd)["new/b.ts"]).toBeUndefined());
  stop.abort();
  expect(await exit).toBe(0);
});
