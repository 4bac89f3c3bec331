import { chmodSync, lstatSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readFiles, runCli, tempProject } from "../../support/cli.js";

const untidy = "message A {\n  a:int\n}\n";
const tidy = "message A {\n  a: int = 1\n}\n";

test("formats the schema folder, and leaves a file with errors as it is", async () => {
  const cwd = tempProject({
    "schema/a.rpc": untidy,
    "schema/b.rpc": "message  B { string b = 1; }",
    "schema/c.rpc": tidy,
  });
  const result = await runCli(cwd, "fmt");
  expect(result).toEqual({
    code: 1,
    stdout: "formatted schema/a.rpc\n",
    stderr: expect.stringContaining("schema/b.rpc:1:21"),
  });
  expect(readFiles(join(cwd, "schema"))).toEqual({
    "a.rpc": tidy,
    "b.rpc": "message  B { string b = 1; }",
    "c.rpc": tidy,
  });
});

test("--check points at the first difference and changes nothing", async () => {
  const files = { "a.rpc": untidy, "windows.rpc": tidy.replaceAll("\n", "\r\n") };
  const cwd = tempProject(files);
  expect(await runCli(cwd, "fmt", "--check", ".", "a.rpc")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/a.rpc:2:5.*\n1 error/s),
  });
  expect(await runCli(cwd, "fmt", "--check", "windows.rpc")).toEqual({ code: 0, stdout: "", stderr: "" });
  expect(readFiles(cwd)).toEqual(files);
});

test("writes through a link, and keeps the file's mode", async () => {
  const cwd = tempProject({ "real.rpc": untidy });
  chmodSync(join(cwd, "real.rpc"), 0o666);
  symlinkSync("real.rpc", join(cwd, "link.rpc"));
  await runCli(cwd, "fmt", "link.rpc");
  expect(readFiles(cwd)).toEqual({ "real.rpc": tidy });
  expect(lstatSync(join(cwd, "link.rpc")).isSymbolicLink()).toBe(true);
  expect(statSync(join(cwd, "real.rpc")).mode & 0o777).toBe(0o666);
});

test.each([
  ["gone.rpc", "there is no file gone.rpc"],
  ["notes.md", "notes.md is not a .rpc file"],
])("a wrong path, %s, changes nothing", async (path, message) => {
  const files = { "a.rpc": untidy, "notes.md": "" };
  const cwd = tempProject(files);
  expect(await runCli(cwd, "fmt", "a.rpc", path)).toEqual({ code: 1, stdout: "", stderr: `error: ${message}\n` });
  expect(readFiles(cwd)).toEqual(files);
});
