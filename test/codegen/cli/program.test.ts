import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { renderText } from "../../../codegen/cli/report/text.js";
import { runCli, tempProject } from "../../support/cli.js";
import { tryCompile } from "../../support/compile.js";

test("--version and --help answer on standard output", async () => {
  const { version } = JSON.parse(readFileSync(new URL("../../../package.json", import.meta.url), "utf8"));
  expect(await runCli(".", "--version")).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
  expect(await runCli(".", "--help")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("check [options] [dir]"),
  });
  expect(await runCli(".", "fmt", "--help")).toMatchObject({ code: 0, stdout: expect.stringContaining("--check") });
});

test.each([
  [[], "Usage: petrel-rpc"],
  [["chek"], "Did you mean check?"],
  [["check", "--nope"], "unknown option '--nope'"],
  [["check", "a", "b"], "too many arguments"],
  [["check", "--format", "xml"], "Allowed choices are text, json, github"],
])("wrong usage exits 2: %j", async (argv, message) => {
  expect(await runCli(".", ...argv)).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(message) });
});

describe("check", () => {
  const broken = {
    "schema/a,b.rpc": 'message A {\n  a: int = 1 @json("5%")\n  b: int = 2 @json("5%")\n}',
    "schema/z.rpc": "type Z = Y",
  };

  test("is silent on a good schema, and passes with a warning", async () => {
    expect(await runCli(tempProject({ "schema/a.rpc": "message A {}" }), "check")).toEqual({
      code: 0,
      stdout: "",
      stderr: "",
    });
    const warned = await runCli(tempProject({ "api/a.rpc": "/// stray" }), "check", "api");
    expect(warned).toMatchObject({ code: 0, stderr: expect.stringContaining("api/a.rpc:1:1") });
  });

  test("shows the findings of every file on standard error", async () => {
    const result = await runCli(tempProject(broken), "check");
    expect(result).toEqual({
      code: 1,
      stdout: "",
      stderr: expect.stringMatching(/a,b.rpc:3:20.*z.rpc:1:10.*2 errors/s),
    });
  });

  test("--format json writes one array, even an empty one", async () => {
    const { code, stdout, stderr } = await runCli(tempProject(broken), "check", "--format", "json");
    expect([code, stderr]).toEqual([1, ""]);
    const place = { file: "schema/a,b.rpc", column: 20, endColumn: 24 };
    expect(JSON.parse(stdout)[0]).toEqual({
      ...place,
      line: 3,
      endLine: 3,
      severity: "error",
      rule: "duplicate-json-name",
      message: 'two fields have the JSON name "5%"',
      related: [{ ...place, line: 2, endLine: 2, message: "first used here" }],
    });
    expect((await runCli(tempProject({ "schema/a.rpc": "" }), "check", "--format", "json")).stdout).toBe("[]\n");
  });

  test("--format github writes escaped workflow commands", async () => {
    const { stdout } = await runCli(tempProject(broken), "check", "--format", "github");
    expect(stdout.split("\n")[0]).toBe(
      "::error file=schema/a%2Cb.rpc,line=3,endLine=3,col=20,endColumn=24,title=duplicate-json-name::" +
        'two fields have the JSON name "5%25"%0Aschema/a,b.rpc:2: first used here',
    );
  });

  test.each([
    ["missing", "there is no folder missing"],
    ["docs", "there are no .rpc files in docs"],
    ["docs/a.md", "docs/a.md is not a folder"],
  ])("names what is wrong with the folder %s", async (dir, message) => {
    const result = await runCli(tempProject({ "docs/a.md": "" }), "check", dir);
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  });

  test("follows links without looping, and skips hidden files and node_modules", async () => {
    const cwd = tempProject({
      "schema/a.rpc": 'import { B } from "./linked/b.rpc"\ntype A = B',
      "schema/._a.rpc": "junk",
      "schema/node_modules/x/x.rpc": "junk",
      "elsewhere/b.rpc": "message B {}",
    });
    symlinkSync(join(cwd, "elsewhere"), join(cwd, "schema/linked"), "junction");
    symlinkSync(join(cwd, "schema"), join(cwd, "schema/loop"), "junction");
    expect(await runCli(cwd, "check")).toEqual({ code: 0, stdout: "", stderr: "" });
  });
});

test("a finding shows only part of a long line, and nothing that steers the terminal", () => {
  const text = renderText(
    tryCompile(`/* ${"x".repeat(5000)} \u001B[2J */ type A = Nope /* ${"y".repeat(5000)} */`).findings,
  );
  const [, , source = "", caret = ""] = text.split("\n");
  expect(text).not.toContain("\u001B");
  expect(source.length).toBeLessThan(400);
  expect(caret.indexOf("^^^^")).toBe(source.indexOf("Nope"));
});
