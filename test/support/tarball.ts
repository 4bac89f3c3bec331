// Projects that have the packed package installed, for test/interop.
import { cpSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll } from "vitest";
import { writeFiles } from "./cli.js";
import { output } from "./programs.js";
import { tool } from "./tools.js";

const root = fileURLToPath(new URL("../..", import.meta.url));

/** No tool reports its use or looks for updates, and none thinks that it is inside our own tests. */
export const quietEnv = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(VITEST|NODE_ENV$|npm_(package|lifecycle))/.test(name)),
  ),
  NO_COLOR: "1",
  DO_NOT_TRACK: "1",
  NEXT_TELEMETRY_DISABLED: "1",
  DENO_NO_UPDATE_CHECK: "1",
  WRANGLER_SEND_METRICS: "false",
  npm_config_update_notifier: "false",
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
  npm_config_fund: "false",
};

/** Gives all that a program prints, and fails with that if it does. */
export async function runIn(cwd: string, command: string, ...argv: string[]): Promise<string> {
  return output("sh", ["-c", 'exec "$@" 2>&1', "sh", command, ...argv], { cwd, env: quietEnv, timeout: 120_000 }).catch(
    (error) => {
      throw new Error(`${error.message}\n${error.stdout}`);
    },
  );
}

/** Installs the tarball once. Each project lies below the tools, and so finds those as if they were its own. */
export function projectsFromTarball() {
  mkdirSync(tool("../.tmp"), { recursive: true });
  const base = mkdtempSync(tool("../.tmp/projects-"));
  const installed = join(base, "installed");
  beforeAll(async () => {
    // Bundlers would otherwise find the repository's own, whose `paths` lead to the source.
    writeFiles(base, { "tsconfig.json": "{}" });
    const name = await runIn(root, "npm", "pack", "--ignore-scripts", "--silent", "--pack-destination", base);
    writeFiles(installed, { "package.json": "{}" });
    await runIn(installed, "npm", "install", join(base, name.trim()));
  }, 300_000);
  afterAll(() => rmSync(base, { recursive: true, force: true }));
  return (files: Record<string, string>) => {
    const folder = mkdtempSync(join(base, "project-"));
    cpSync(join(installed, "node_modules"), join(folder, "node_modules"), { recursive: true, verbatimSymlinks: true });
    writeFiles(folder, files);
    const run = (command: string, ...argv: string[]) => runIn(folder, command, ...argv);
    return { folder, run, cli: (...argv: string[]) => run("node_modules/.bin/petrel-rpc", ...argv) };
  };
}
