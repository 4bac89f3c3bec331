import { writeFiles } from "./cli.js";
import { runNode, writeApi } from "./installed.js";
import { scratchFolder } from "./scratch.js";

/**
 * Gives a function that runs a script in a process of its own, and gives its output once it has ended by itself.
 * The script has the built package as `rpc` and the schema's exports as `api`, so build first.
 */
export async function scriptRunner(schema: string) {
  const folder = scratchFolder();
  await writeApi(folder, schema);
  let count = 0;
  return (source: string, nodeFlags: string[] = []): Promise<string> => {
    const name = `script-${count++}.mjs`;
    writeFiles(folder, { [name]: `import * as rpc from "petrel-rpc";\nimport * as api from "./api.mjs";\n${source}` });
    return runNode(folder, ...nodeFlags, name);
  };
}
