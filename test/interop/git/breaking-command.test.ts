import { mkdirSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readFiles, runCli, tempProject, writeFiles } from "../../support/cli.js";
import { commit } from "../../support/git.js";

const shop = (fields: string) => `message Order {\n  id: string = 1\n${fields}}\nservice Shop { rpc place(Order) }\n`;
const released = shop("");
const broken = shop("  coupon: string = 2\n");

async function ids(cwd: string, ...args: string[]) {
  const { stdout } = await runCli(cwd, "breaking", ...args, "--format", "json");
  return JSON.parse(stdout).map(({ id }) => id);
}

describe("against a git ref", () => {
  test("reports the rule, the place, who breaks, the codecs and the safe way, and touches no file", async () => {
    const project = commit(tempProject({ "schema/é shop.rpc": released }));
    writeFiles(project, { "schema/é shop.rpc": broken });
    const files = readFiles(project);
    expect(await runCli(project, "breaking", "--against", "main")).toEqual({
      code: 1,
      stdout: "",
      stderr: `error[required-field-added]: \`Order.coupon\` is new and required. This breaks old clients in JSON and binary, through the request of Shop.place
 --> schema/é shop.rpc:3:3
3 |   coupon: string = 2
  |   ^^^^^^
  = hint: Make it optional with \`?\` or give it a @default, and leave @min off a new list or map. To accept the break: --allow required-field-added:Order.coupon

1 error
`,
    });
    expect(readFiles(project)).toEqual(files);
  });

  test("writes for machines", async () => {
    const project = commit(tempProject({ "schema/shop.rpc": released }));
    writeFiles(project, { "schema/shop.rpc": broken });
    const json = await runCli(project, "breaking", "--against", "HEAD", "--format", "json");
    expect(JSON.parse(json.stdout)).toMatchObject([
      {
        file: "schema/shop.rpc",
        line: 3,
        rule: "required-field-added",
        breaks: ["old-client"],
        codecs: ["json", "binary"],
      },
    ]);
    const github = await runCli(project, "breaking", "--against", "HEAD", "--format", "github");
    expect(github.stdout).toMatch(/^::error file=schema\/shop\.rpc,line=3,.*title=required-field-added::.*\n$/);
    expect([json.code, github.code]).toEqual([1, 1]);
  });

  test("sees a deleted file, from a folder deep in the repository", async () => {
    const project = commit(tempProject({ "apps/api/rpc/v1/shop.rpc": released, "apps/api/rpc/other.rpc": "" }));
    rmSync(join(project, "apps/api/rpc/v1"), { recursive: true });
    const { code, stderr } = await runCli(join(project, "apps/api"), "breaking", "rpc", "--against", "main");
    expect(stderr).toContain("`Shop.place` was removed");
    expect(stderr).toContain("--> main:apps/api/rpc/v1/shop.rpc:4:20");
    expect(code).toBe(1);
  });

  test("reads a workspace package and a linked folder as they were at the ref", async () => {
    const project = tempProject({
      ".gitignore": "node_modules",
      "packages/money/package.json": '{ "name": "money" }',
      "packages/money/money.rpc": "message Money { cents: int = 1 }",
      "common/ping.rpc": "service Health { rpc ping() }",
      "schema/shop.rpc": 'import { Money } from "money/money.rpc"\nservice Shop { rpc pay(Money) }',
    });
    mkdirSync(join(project, "node_modules"));
    symlinkSync("../packages/money", join(project, "node_modules/money"));
    symlinkSync("../common", join(project, "schema/common"));
    commit(project);
    expect(await ids(project, "--against", "main")).toEqual([]);
    writeFiles(project, { "packages/money/money.rpc": "message Money { cents: int = 2 }", "common/ping.rpc": "" });
    expect(await ids(project, "--against", "main")).toEqual([
      "method-removed:Health.ping",
      "field-number-changed:Money.cents",
    ]);
  });

  test("follows a schema folder that has moved, but takes a new one beside another for a first run", async () => {
    const project = commit(tempProject({ "rpc/v1/shop.rpc": released, "other/v1/shop.rpc": released }));
    writeFiles(project, { "apps/api/schema/v1/shop.rpc": broken });
    expect(await ids(project, "apps/api/schema", "--against", "main")).toEqual([]);
    rmSync(join(project, "rpc"), { recursive: true });
    expect(await ids(project, "apps/api/schema", "--against", "main")).toEqual(["required-field-added:Order.coupon"]);
  });

  const payment = 'import { Money } from "@acme/money/money.rpc"\nservice Shop { rpc pay(Money) }';

  test("finds a workspace package that has since moved, changed its exports or gone", async () => {
    const manifest = (folder: string) => `{ "name": "@acme/money", "exports": { "./*": "./${folder}/*" } }`;
    const renumbered = "message Money { cents: int = 2 }";
    const project = commit(
      tempProject({
        "fixtures/package.json": "{",
        "money/package.json": manifest("old"),
        "money/old/money.rpc": "message Money { cents: int = 1 }",
        "schema/shop.rpc": payment,
      }),
    );
    renameSync(join(project, "money"), join(project, "cash"));
    writeFiles(project, { "cash/package.json": manifest("new"), "cash/new/money.rpc": renumbered });
    mkdirSync(join(project, "node_modules/@acme"), { recursive: true });
    symlinkSync("../../cash", join(project, "node_modules/@acme/money"));
    expect(await ids(project, "--against", "main")).toEqual(["field-number-changed:Money.cents"]);
    rmSync(join(project, "node_modules"), { recursive: true });
    writeFiles(project, { "schema/shop.rpc": `${renumbered}\nservice Shop { rpc pay(Money) }` });
    expect(await ids(project, "--against", "main")).toEqual(["field-number-changed:Money.cents"]);
  });

  test.each([
    ["package-lock.json", '    "node_modules/@acme/money": {\n      "version": "1.0.10",'],
    ["pnpm-lock.yaml", "packages:\n  '@acme/money@1.0.10':\n"],
    ["yarn.lock", '"@acme/money@^1.0.1":\n  version "1.0.10"\n'],
    ["yarn.lock", '"@acme/money@npm:^1.0.1":\n  version: 1.0.10\n'],
    ["bun.lock", '    "@acme/money": ["@acme/money@1.0.10", "", {}],'],
  ])("warns when %s shows that an installed package is not the baseline's", async (name, lock) => {
    const project = commit(tempProject({ [name]: lock, "schema/shop.rpc": payment }));
    const warningsWith = async (version: string) => {
      writeFiles(project, {
        "node_modules/@acme/money/package.json": JSON.stringify({ version }),
        "node_modules/@acme/money/money.rpc": "message Money {}",
      });
      return (await runCli(project, "breaking", "--against", "main")).stderr;
    };
    expect(await warningsWith("1.0.10")).toBe("");
    expect(await warningsWith("1.0.1")).toContain("main has another version of @acme/money");
  });

  test("a first run passes, and a mistyped baseline does not", async () => {
    const project = commit(tempProject({ "README.md": "" }));
    writeFiles(project, { "schema/shop.rpc": released });
    expect(await runCli(project, "breaking", "--against", "main")).toEqual({
      code: 0,
      stdout: "main:schema has no .rpc files, so nothing can break yet\n",
      stderr: "",
    });
    expect(await ids(project, "--against", "main")).toEqual([]);
    for (const mistake of ["mian", "", "--output=x", "^main", "README.md"]) {
      const { code, stderr } = await runCli(project, "breaking", `--against=${mistake}`);
      expect(stderr).toContain(`there is no folder ${join(project, mistake)}, and no such ref in ${project}`);
      expect(code).toBe(1);
    }
  });

  test("a name that is both a ref and a folder is not guessed at", async () => {
    const project = commit(tempProject({ "schema/shop.rpc": broken, "main/shop.rpc": released }));
    expect((await runCli(project, "breaking", "--against", "main")).stderr).toContain("both a folder and a git ref");
    expect(await ids(project, "--against", "main^0")).toEqual([]);
    expect(await ids(project, "--against", "./main")).toEqual(["required-field-added:Order.coupon"]);
  });
});

describe("against a folder", () => {
  const project = (before: string, after: string) => tempProject({ "old/shop.rpc": before, "schema/shop.rpc": after });

  test("finds the schemas of an installed release", async () => {
    const folder = tempProject({
      "node_modules/@acme/shop/package.json": "{}",
      "node_modules/@acme/shop/schema/shop.rpc": released,
      "schema/shop.rpc": released,
    });
    expect(await runCli(folder, "breaking", "--against", "node_modules/@acme/shop")).toEqual({
      code: 0,
      stdout: "no breaking changes against node_modules/@acme/shop/schema\n",
      stderr: "",
    });
  });

  test("a package's namesake stands in for a declaration only if that has moved there", async () => {
    const common = "message Id { n: int = 1 }\nservice Health { rpc ping() }";
    const user = 'import { Id as Theirs } from "lib/lib.rpc"\nmessage Key { id: Theirs = 1 }';
    const folder = tempProject({
      "node_modules/lib/package.json": "{}",
      "node_modules/lib/lib.rpc": common,
      "schema/user.rpc": user,
      "both/user.rpc": user,
      "both/own.rpc": common.replace("int", "string"),
      "moved/own.rpc": common,
    });
    expect(await ids(folder, "--against", "both")).toEqual(["declaration-removed:Id", "method-removed:Health.ping"]);
    expect(await ids(folder, "--against", "moved")).toEqual([
      "renamed:Id",
      "renamed:Health",
      "grpc-path-unpinned:Health.ping",
    ]);
  });

  test("--both-ways adds what breaks old servers", async () => {
    const folder = project(broken, shop('  reserved 2, "coupon"\n'));
    expect((await runCli(folder, "breaking", "--against", "old")).code).toBe(0);
    const { code, stderr } = await runCli(folder, "breaking", "--against", "old", "--both-ways");
    expect(stderr).toContain("`Order.coupon` was required and has been removed. This breaks old servers");
    expect(code).toBe(1);
  });

  test("--allow accepts the break that it names, and no other", async () => {
    const folder = project(released, shop("  coupon: string = 2\n  gift: bool = 3\n"));
    const allow = (...names: string[]) =>
      runCli(folder, "breaking", "--against", "old", ...names.flatMap((name) => ["--allow", name]));
    const one = await allow("required-field-added:Order.coupon");
    expect(one.stderr).toMatch(/^note.*Order\.coupon.*accepted by --allow.*^error.*Order\.gift/ms);
    expect(one.code).toBe(1);
    expect((await allow("required-field-added:Order.coupon", "required-field-added:Order.gift")).code).toBe(0);
    expect(await allow("required-field-added", "type-changed:Order.id")).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("--allow type-changed:Order.id matches nothing"),
    });
    expect(await allow("type-change:Order.id")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("type-changed"),
    });
  });

  test("refuses what it cannot compare", async () => {
    const folder = project("message {", released);
    const failure = async (...args: string[]) => {
      const { code, stderr } = await runCli(folder, "breaking", ...args);
      return `${code} ${stderr}`;
    };
    expect(await failure("--against", "old")).toMatch(/^1 .*old\/shop\.rpc:1:9.*the baseline old does not compile/s);
    expect(await failure("old", "--against", "schema")).toMatch(/^1 .*old\/shop\.rpc:1:9/s);
    expect(await failure("--against", "schema")).toMatch(/^1 .*nothing to compare/);
    expect(await failure("--against", "main")).toMatch(/^1 .*git finds no repository around schema/);
    expect(await failure()).toMatch(/^2 .*--against/);
  });
});
