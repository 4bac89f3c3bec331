// Follows the tutorial from top to bottom, in an empty folder. A `text` block is part of what the commands before it
// print, and those commands must fail if it is an error.
import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { tempProject, writeFiles } from "../support/cli.js";
import { readPage, root } from "./pages.js";

/** What `npm install` would have put there. */
const INSTALLED = {
  "petrel-rpc": "",
  typescript: "node_modules/typescript",
  "@types": "node_modules/@types",
  ".bin/tsc": "node_modules/typescript/bin/tsc",
};
const PRELUDE = `
  npm() { [ "$1" = install ] || command npm "$@"; }
  npx() { "$@"; }
  git() { command git -c user.name=Test -c user.email=test@example.com -c commit.gpgsign=false "$@"; }`;

function run(cwd: string, script: string): Promise<{ failed: boolean; output: string }> {
  const env = { HOME: cwd, PATH: `${cwd}/node_modules/.bin:${process.env.PATH}`, npm_config_update_notifier: "false" };
  return new Promise((resolve) => {
    execFile("bash", ["-ec", `${PRELUDE}\n${script}`], { cwd, env }, (error, stdout, stderr) =>
      resolve({ failed: error !== null, output: stdout + stderr }),
    );
  });
}

function patch(path: string, diff: string): string {
  const side = (other: string) =>
    diff
      .split("\n")
      .filter((line) => line && line[0] !== other)
      .map((line) => line.slice(1))
      .join("\n");
  const text = readFileSync(path, "utf8");
  expect(text).toContain(side("+"));
  return text.replace(side("+"), side("-"));
}

test("each step of the tutorial does what it says", async () => {
  const command = `#!/bin/sh\nexec node "${join(root, "dist/codegen/cli/main.js")}" "$@"\n`;
  const project = tempProject({ "node_modules/.bin/petrel-rpc": command });
  await run(project, "chmod +x node_modules/.bin/petrel-rpc");
  for (const [name, source] of Object.entries(INSTALLED)) {
    const link = join(project, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(root, source), link);
  }
  const { blocks } = readPage("docs/tutorial.md");
  for (const [index, { language, text, line }] of blocks.entries()) {
    if (language === "sh") {
      const printed = blocks[index + 1]?.language === "text" ? blocks[index + 1].text.trim() : "";
      const { failed, output } = await run(project, text);
      expect([failed, output], `line ${line}: ${output}`).toEqual([
        printed.startsWith("error"),
        expect.stringContaining(printed),
      ]);
    } else if (language === "diff") {
      writeFiles(project, { "schema/todo.rpc": patch(join(project, "schema/todo.rpc"), text) });
    } else if (language !== "text") {
      writeFiles(project, { [/^\/\/ (\S+)/.exec(text)[1]]: text });
    }
  }
});
