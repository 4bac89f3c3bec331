import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { rolldown } from "rolldown";
import { writeFiles } from "./cli.js";
import { scratchFolder } from "./generate.js";

const runtime = fileURLToPath(new URL("../../runtime", import.meta.url));

/**
 * Bundles `entry.ts` and its files with the source of the runtime, which `runtime/…` also reaches.
 * The result is a script that leaves the entry's exports in `bundle`.
 */
export async function bundle(files: Record<string, string>, minify = false): Promise<string> {
  const folder = scratchFolder();
  writeFiles(folder, files);
  const build = await rolldown({
    input: join(folder, "entry.ts"),
    platform: "browser",
    tsconfig: false,
    resolve: {
      // Generated code takes only this class from the main entry, which has a build of its own for browsers.
      alias: { "petrel-rpc/v1": `${runtime}/v1.ts`, "petrel-rpc": `${runtime}/errors/rpc-error.ts`, runtime },
      extensionAlias: { ".js": [".ts"] },
    },
    onLog(_level, log) {
      throw new Error(log.message);
    },
  });
  const { output } = await build.generate({ format: "iife", name: "bundle", minify });
  return output[0].code;
}

/** Runs a bundle as a browser would, with no `Buffer`, and returns its exports. */
export function runWithoutBuffer(code: string) {
  return new Function("globalThis", "Buffer", `${code}\nreturn bundle;`)({}, undefined);
}
