import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { readFiles, runCli, tempProject, writeFiles } from "../../support/cli.js";

const schema = { "schema/a.rpc": "message A {}\nservice S { rpc m(A) }", "schema/deep/b.rpc": "enum B { none = 0 }" };
const targets = ["json-schema", "openrpc", "proto", "docs"];

describe("export", () => {
  it("lets the targets share a folder, and removes only a target's own stale files", async () => {
    const project = tempProject({ ...schema, "out/mine.proto": "// by hand" });
    for (const target of targets)
      expect(await runCli(project, "export", target, "--out", "out")).toMatchObject({ code: 0, stderr: "" });
    const kept = ["a.proto", "a.schema.json", "deep/b.schema.json", "index.html", "mine.proto", "openrpc.json"];
    expect(Object.keys(readFiles(join(project, "out")))).toEqual([...kept, "deep/b.proto"].sort());

    rmSync(join(project, "schema/deep"), { recursive: true });
    expect((await runCli(project, "export", "proto", "schema", "--out", "out")).code).toBe(0);
    expect(Object.keys(readFiles(join(project, "out")))).toEqual(kept);
  });

  it.each(targets)("tells with --check whether %s is up to date, and replaces its own files", async (target) => {
    const project = tempProject(schema);
    const run = async (...more) => (await runCli(project, "export", target, "--out", "out", ...more)).code;
    expect([await run(), await run("--check")]).toEqual([0, 0]);
    writeFiles(project, { "schema/a.rpc": "message A { n: int = 1 }\nservice S { rpc m(A) }" });
    expect([await run("--check"), await run(), await run("--check")]).toEqual([1, 0, 0]);
  });

  it("leaves a file that it did not write", async () => {
    const project = tempProject({ ...schema, "out/index.html": "my page" });
    const result = await runCli(project, "export", "docs", "--out", "out");
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("out/index.html") });
    expect(readFiles(join(project, "out"))).toEqual({ "index.html": "my page" });
  });

  it("writes nothing for a schema with an error", async () => {
    const project = tempProject({ "schema/a.rpc": "message A { b: Missing = 1 }" });
    const result = await runCli(project, "export", "proto", "--out", "out");
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("schema/a.rpc:1:16") });
    expect(Object.keys(readFiles(project))).toEqual(["schema/a.rpc"]);
  });

  it("exports the types of an imported package, but not its services", async () => {
    const project = tempProject({
      "schema/a.rpc":
        'import { User } from "@acme/users/users.rpc"\nmessage A { user: User = 1 }\nservice Mine { rpc m(A) }',
      "node_modules/@acme/users/package.json": "{}",
      "node_modules/@acme/users/users.rpc": "message User {}\nservice Theirs { rpc m(User) }",
    });
    for (const target of targets) await runCli(project, "export", target, "--out", "out");
    const files = readFiles(join(project, "out"));
    expect(JSON.parse(files["openrpc.json"]).methods.map(({ name }) => name)).toEqual(["Mine.m"]);
    expect(files["a.schema.json"]).toContain('"@acme/users/users.schema.json#/$defs/User"');
    expect(files["@acme/users/users.proto"]).toContain("package acme.users.users;");
  });

  it("takes an unknown target, or no --out, as wrong usage", async () => {
    const project = tempProject(schema);
    expect(await runCli(project, "export", "yaml", "--out", "out")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("json-schema, openrpc, proto, docs"),
    });
    expect((await runCli(project, "export", "docs")).code).toBe(2);
  });
});
