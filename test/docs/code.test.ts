// Each page is a project of its own, which imports the built package, so build first.
//
// - Every `ts` and `rpc` block is a file. A first line such as `// server.ts` or `// schema/shop.rpc` names it.
// - A `sh` block is a file if its first line names it, as `# call.sh` does. Such a page needs a shell, so `npm test`
//   only compiles it, and `test:interop` runs it.
// - The files run in the page's order, in one process. One that another names, as `"child.js"`, is left to that one.
// - A comment `Prints: text` is a line that the page must print.
// - `fixtures/<page>/` holds what a page takes for granted. Its `before.ts` runs first, and its `after.ts` last, to
//   call what the page only defines. Its `packages/` are installed.
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { promisify } from "node:util";
import { beforeAll, expect, test } from "vitest";
import { readFiles, runCli, writeFiles } from "../support/cli.js";
import { scratchFolder } from "../support/scratch.js";
import { type CompilerError, typeErrors } from "../support/typescript.js";
import { type Block, type Page, pages, root } from "./pages.js";
import { onFreePorts } from "./ports.js";

function fileNameOf({ language, line, text }: Block): string | undefined {
  const named = /^(?:\/\/|#) (\S+\.(?:ts|rpc|sh))\n/.exec(text)?.[1];
  return named ?? { ts: `line-${line}.ts`, rpc: `schema/line-${line}.rpc` }[language];
}

function filesOf({ blocks }: Page): [name: string, text: string][] {
  return blocks.flatMap((block) => {
    const name = fileNameOf(block);
    return name === undefined ? [] : [[name, block.text]];
  });
}

function fixturesOf(name: string): Record<string, string> {
  const fixtures = join(root, "test/docs/fixtures", name);
  const files = Object.entries(existsSync(fixtures) ? readFiles(fixtures) : {});
  return Object.fromEntries(files.map(([path, text]) => [path.replace(/^packages\//, "node_modules/"), text]));
}

function mainScript(order: string[], files: Record<string, string>): string {
  const isSpawned = (name: string) => Object.values(files).some((text) => text.includes(`"${name}"`));
  const steps = order
    .filter((name) => name in files && !name.endsWith(".rpc"))
    .map((name) => name.replace(/\.ts$/, ".js"))
    .filter((name) => !isSpawned(name));
  return `
    import { execFile } from "node:child_process";
    import { promisify } from "node:util";
    const shell = 'petrel-rpc() { "$NODE" "$COMMAND" "$@"; }; source "./$0"';
    for (const step of ${JSON.stringify(steps)}) {
      if (step.endsWith(".js")) await import("./" + step);
      else console.log((await promisify(execFile)("bash", ["-ec", shell, step])).stdout);
    }
    // A page's servers are still listening.
    process.stdout.write("", () => process.exit());`;
}

const workspace = scratchFolder();
const projects = pages
  // The first needs its frameworks, so test/interop runs it. The second changes its files as it goes, and has its own test.
  .filter(({ path }) => path !== "docs/frameworks.md" && path !== "docs/tutorial.md")
  .map((page) => ({ path: page.path, name: basename(page.path, ".md"), own: filesOf(page) }))
  .filter(({ own }) => own.length > 0);
const findings = new Map<string, unknown>();
let errors: CompilerError[];

beforeAll(async () => {
  for (const { name, own } of projects) {
    const folder = join(workspace, name);
    const files = await onFreePorts({ ...fixturesOf(name), ...Object.fromEntries(own) });
    const order = ["before.ts", ...own.map(([file]) => file), "after.ts"];
    writeFiles(folder, { ...files, "main.mjs": mainScript(order, files) });
    if (!existsSync(join(folder, "schema"))) continue;
    const { stdout } = await runCli(folder, "check", "--format", "json");
    findings.set(name, JSON.parse(stdout));
    await runCli(folder, "generate");
  }
  errors = await typeErrors(readFiles(workspace), "7", { noEmit: false, rootDir: ".", outDir: workspace });
});

test.concurrent.for(projects)(
  "the code of $path compiles, runs and prints what it says",
  async (project, { expect }) => {
    const { name, own } = project;
    expect(new Set(own.map(([file]) => file)).size, "each block has a name of its own").toBe(own.length);
    expect(findings.get(name) ?? []).toEqual([]);
    expect(errors.filter(({ file }) => file.startsWith(`${name}/`))).toEqual([]);
    if (!process.env.INTEROP && own.some(([file]) => file.endsWith(".sh"))) return;

    const { stdout, stderr } = await promisify(execFile)(process.execPath, ["main.mjs"], {
      cwd: join(workspace, name),
      env: { PATH: process.env.PATH, NODE: process.execPath, COMMAND: join(root, "dist/codegen/cli/main.js") },
      timeout: 50_000,
      killSignal: "SIGKILL",
    });
    expect(stderr).toBe("");
    for (const [, line] of own.flatMap(([, text]) => [...text.matchAll(/(?:\/\/|#) Prints: (.*)/g)])) {
      expect(stdout.split("\n")).toContain(line);
    }
  },
);

test("no block escapes under another name for its language", () => {
  const languages = pages
    .filter(({ path }) => path !== "docs/frameworks.md")
    .flatMap(({ blocks }) => blocks.map(({ language }) => language));
  expect(languages.filter((language) => /^(typescript|javascript|[cm]?jsx?|[cm]ts|tsx)$/i.test(language))).toEqual([]);
});
