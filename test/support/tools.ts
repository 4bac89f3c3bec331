import { join } from "node:path";
import { fileURLToPath } from "node:url";

const installed = fileURLToPath(new URL("../interop/tools/node_modules", import.meta.url));

/** A path among the packages of `test/interop/tools`, such as `tool(".bin/jest")`. */
export function tool(path: string): string {
  return join(installed, path);
}
