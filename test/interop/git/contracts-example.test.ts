import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { rules } from "../../../codegen/breaking/rules.js";
import { runCli, tempProject } from "../../support/cli.js";
import { commit, git } from "../../support/git.js";

const root = fileURLToPath(new URL("../../..", import.meta.url));
const guide = readFileSync(join(root, "docs/contracts.md"), "utf8");
const node = (cwd: string, ...args: string[]) => promisify(execFile)(process.execPath, args, { cwd });

/** A copy of the example, in which the consumer has installed the files that the provider publishes. */
function install() {
  const project = tempProject();
  const filter = (path: string) => !["node_modules", "generated", "dist"].includes(basename(path));
  cpSync(join(root, "examples/contracts"), project, { recursive: true, filter });
  mkdirSync(join(project, "node_modules"));
  symlinkSync(root, join(project, "node_modules/petrel-rpc"));
  symlinkSync(join(root, "node_modules/@types"), join(project, "node_modules/@types"));
  const [provider, consumer] = [join(project, "provider"), join(project, "consumer")];
  const release = join(consumer, "node_modules/@example/inventory");
  for (const path of ["package.json", ...JSON.parse(readFileSync(join(provider, "package.json"), "utf8")).files]) {
    cpSync(join(provider, path), join(release, path), { recursive: true });
  }
  const change = (path: string, from: string, to: string) =>
    writeFileSync(join(provider, path), readFileSync(join(provider, path), "utf8").replace(from, to));
  return { provider, consumer, release, change };
}

async function build(folder: string) {
  expect(await runCli(folder, "generate")).toMatchObject({ code: 0, stderr: "" });
  await node(folder, join(root, "node_modules/typescript/bin/tsc"));
}

test("a consumer built on one release calls a provider that has since made a safe change", async () => {
  const { provider, consumer, release, change } = install();
  change("schema/inventory.rpc", "standard = 1", "standard = 1\n  express = 2");
  change("src/main.ts", '"standard"', '"express"');
  expect(await runCli(provider, "breaking", "--against", release)).toMatchObject({ code: 0, stderr: "" });
  await Promise.all([provider, consumer].map(build));

  const server = spawn(process.execPath, ["dist/src/main.js", "tcp://127.0.0.1:0"], { cwd: provider });
  onTestFinished(() => void server.kill());
  const [address] = await once(server.stdout, "data");
  const { stdout } = await node(consumer, "dist/src/main.js", String(address).trim());
  expect(stdout).toBe("reserved 2 as R-1, speed unknown\nonly 3 left\n");
});

test("a consumer with no schema generates straight from the package, and its check finds an upgrade", async () => {
  const { consumer, release } = install();
  const [generate, check] = [...guide.matchAll(/^npx petrel-rpc (generate node_modules.*)/gm)].map(
    ([, command]) =>
      async () =>
        (await runCli(consumer, ...command.split(" "))).code,
  );
  expect([await generate(), await check()]).toEqual([0, 0]);
  expect(readFileSync(join(consumer, "contracts/inventory/inventory.ts"), "utf8")).toContain("class InventoryClient");
  const schema = join(release, "schema/inventory.rpc");
  writeFileSync(schema, readFileSync(schema, "utf8").replace("sku: Sku = 1", "sku: Sku = 1;  note?: string = 3"));
  expect([await check(), await generate(), await check()]).toEqual([1, 0, 0]);
});

test("each step of the guide's workflow stops the mistake that it is there for", async () => {
  const { provider, change } = install();
  await runCli(provider, "generate");
  git(commit(provider), "update-ref", "refs/remotes/origin/main", "HEAD");
  const steps = [...guide.matchAll(/- run: npx petrel-rpc (.*)/g)].map(([, command]) =>
    command.replace("$GITHUB_BASE_REF", "main").replaceAll('"', "").split(" "),
  );
  const codes = () => Promise.all(steps.map(async (step) => (await runCli(provider, ...step)).code));

  expect(await codes()).toEqual([0, 0, 0]);
  change("schema/inventory.rpc", "sku: Sku = 1", "sku: Sku = 1;  note?: string = 3");
  expect(await codes()).toEqual([1, 1, 0]);
  change("schema/inventory.rpc", "note?", "note");
  await runCli(provider, "fmt");
  await runCli(provider, "generate");
  expect(await codes()).toEqual([0, 0, 1]);
});

test("the manual lists every rule", () => {
  const listed = /## Rules.*?\n## /s
    .exec(readFileSync(join(root, "docs/breaking.md"), "utf8"))[0]
    .match(/^\| `[^|]*/gm)
    .flatMap((cell) => cell.match(/[a-z-]+/g));
  expect(listed.sort()).toEqual(Object.keys(rules).sort());
});
