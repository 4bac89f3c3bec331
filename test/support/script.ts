import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "rolldown";
import { writeFiles } from "./cli.js";
import { compileText } from "./compile.js";
import { emitTexts } from "./generate.js";
import { scratchFolder } from "./scratch.js";

/**
 * Gives a function that runs a script in a process of its own, and gives its output once it has ended by itself.
 * The script has the built package as `rpc` and the schema's exports as `api`, so build first.
 */
export async function scriptRunner(schema: string) {
  const folder = scratchFolder();
  writeFiles(folder, emitTexts(compileText(schema)));
  await build({
    input: join(folder, "test.ts"),
    external: /^petrel-rpc/,
    tsconfig: false,
    resolve: { extensionAlias: { ".js": [".ts"] } },
    output: { file: join(folder, "api.mjs") },
  });
  let count = 0;
  return async (source: string, nodeFlags: string[] = []): Promise<string> => {
    const path = join(folder, `script-${count++}.mjs`);
    writeFileSync(path, `import * as rpc from "petrel-rpc";\nimport * as api from "./api.mjs";\n${source}`);
    const { stdout, stderr } = await promisify(execFile)(process.execPath, [...nodeFlags, path], { timeout: 50_000 });
    return (stdout + stderr).trim();
  };
}
