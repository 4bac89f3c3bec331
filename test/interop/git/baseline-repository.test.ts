import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { link, save, service, verdict } from "../../support/baseline.js";
import { runCli, tempProject, writeFiles } from "../../support/cli.js";
import { commit, git } from "../../support/git.js";

const [both, one] = [service("place", "ping"), service("place")];
const removed = "method-removed:Shop.ping";

test("a repository that git cannot read is not blamed on the ref", async () => {
  const project = tempProject({ ".git": "gitdir: gone", "schema/shop.rpc": one });
  await expect(verdict(project)).rejects.toThrow(`git cannot read ${project}`);
});

describe("links", () => {
  test.each([
    ["schema", "v1", "v2"],
    ["schema/shop", "../v1", "../v2"],
    ["schema/shop.rpc", "../v1/shop.rpc", "../v2/shop.rpc"],
  ])("%s is followed to where it led at the ref", async (path, then, now) => {
    const project = tempProject({ "v1/shop.rpc": both, "v2/shop.rpc": one });
    link(project, path, then);
    link(commit(project), path, now);
    expect(await verdict(project)).toEqual([removed]);
  });

  test("absolute links into the repository, loops, and links to other things", async () => {
    const project = tempProject({ "v1/shop.rpc": both });
    link(project, "schema/v1", join(project, "v1"));
    link(project, "schema/loop", ".");
    link(project, "schema/README.md", join(tempProject({ "a.md": "" }), "a.md"));
    writeFiles(commit(project), { "v1/shop.rpc": one });
    expect(await verdict(project)).toEqual([removed]);
  });

  test.each([
    ["schema", ""],
    ["schema/shop", ""],
    ["schema/shop.rpc", "shop.rpc"],
  ])("%s that led out of the repository is unknown, and one that is new is not", async (path, file) => {
    const project = commit(tempProject({ "README.md": "" }));
    link(project, path, join(tempProject({ "shop.rpc": both }), file));
    expect(await verdict(project)).toEqual([]);
    save(project);
    expect(await verdict(project)).toEqual([`baseline-unknown:${path}`]);
  });
});

describe("what git does not hold", () => {
  test.each([
    ["schema", "schema"],
    ["/schema/", "schema"],
    ["gen/", "schema/gen"],
    ["shop.rpc", "schema/gen/shop.rpc"],
  ])("ignoring %s makes no first run", async (pattern, subject) => {
    const project = commit(tempProject({ ".gitignore": pattern, "schema/gen/shop.rpc": one, "schema/a.rpc": "" }));
    expect(await verdict(project)).toEqual([`baseline-unknown:${subject}`]);
  });

  test("a folder that was ignored at the ref, and is tracked now", async () => {
    const project = commit(tempProject({ ".gitignore": "schema/", "schema/shop.rpc": one }));
    writeFiles(project, { ".gitignore": "" });
    git(project, "add", "-A");
    expect(await verdict(project)).toEqual(["baseline-unknown:schema"]);
  });

  test("a link to a generated folder", async () => {
    const project = tempProject({ ".gitignore": "build", "build/rpc/shop.rpc": one });
    link(project, "schema/gen", "../build/rpc");
    expect(await verdict(commit(project))).toEqual(["baseline-unknown:schema/gen"]);
  });

  test("a nested repository's breaks are shown, and its silence is not trusted", async () => {
    const project = commit(tempProject({ "README.md": "" }));
    writeFiles(project, { "schema/shop.rpc": both });
    git(commit(join(project, "schema")), "tag", "v1");
    expect(await verdict(project)).toEqual(["baseline-unknown:schema"]);
    expect(await verdict(project, "v1")).toEqual([]);
    writeFiles(project, { "schema/shop.rpc": one });
    expect(await verdict(project)).toEqual(["baseline-unknown:schema", removed]);
  });

  test("every format says so, the rest is compared, and --allow goes on without it", async () => {
    const project = commit(tempProject({ ".gitignore": "gen", "schema/gen/a.rpc": "", "schema/shop.rpc": both }));
    for (const format of ["text", "json", "github"]) {
      const { code, stdout, stderr } = await runCli(project, "breaking", "--against", "main", "--format", format);
      expect(format === "text" ? stderr : stdout).toContain(
        "`schema/gen` was not compared: schema/gen is ignored by git",
      );
      expect(stdout + stderr).not.toContain("no breaking changes");
      expect(code).toBe(1);
    }
    const allow = ["--allow", "baseline-unknown:schema/gen"];
    expect(await runCli(project, "breaking", "--against", "main", ...allow)).toMatchObject({
      code: 0,
      stdout: "passed against main:schema, without comparing schema/gen\n",
    });
    writeFiles(project, { "schema/shop.rpc": one });
    expect(await verdict(project, "main", ...allow)).toEqual([removed]);
  });
});

describe("sparse checkouts", () => {
  test("a file that is left out is compared as it is committed", async () => {
    const project = commit(tempProject({ "schema/a/a.rpc": "", "schema/b/shop.rpc": both }));
    git(project, "checkout", "-q", "-b", "change");
    writeFiles(project, { "schema/b/shop.rpc": one });
    save(project);
    git(project, "sparse-checkout", "set", "--sparse-index", "schema/a");
    expect(await verdict(project, "HEAD")).toEqual([]);
    expect(await verdict(project)).toEqual([removed]);
  });

  test("a folder behind a link that is left out has not been removed", async () => {
    const project = tempProject({ "schema/a.rpc": "", "common/shop.rpc": both });
    link(project, "schema/common", "../common");
    git(commit(project), "sparse-checkout", "set", "schema");
    expect(await verdict(project)).toEqual([]);
    git(project, "sparse-checkout", "disable");
    rmSync(join(project, "common"), { recursive: true });
    expect(await verdict(project)).toEqual(["method-removed:Shop.place", removed]);
  });
});
