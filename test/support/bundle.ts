import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { rolldown } from "rolldown";
import { writeFiles } from "./cli.js";
import { scratchFolder } from "./scratch.js";

const runtime = fileURLToPath(new URL("../../runtime", import.meta.url));

/** A warning fails the bundle, as one for an import of `node:*` must. */
const forBrowsers = {
  platform: "browser",
  tsconfig: false,
  resolve: { extensionAlias: { ".js": [".ts", ".js"] } },
  onLog(_level, log) {
    throw new Error(log.message);
  },
} as const;

/**
 * Bundles `entry.ts` and its files with the source of the runtime, which `runtime/…` also reaches.
 * The result is a script that leaves the entry's exports in `bundle`.
 */
export async function bundle(files: Record<string, string>, minify = false): Promise<string> {
  const folder = scratchFolder();
  writeFiles(folder, files);
  const build = await rolldown({
    input: join(folder, "entry.ts"),
    ...forBrowsers,
    // As the package's own build for browsers does, which leaves out what is only for Node.
    transform: { define: minify ? { "globalThis.Buffer": "undefined" } : {} },
    resolve: {
      // Generated code takes only this class from the main entry, which has a build of its own for browsers.
      alias: { "petrel-rpc/v1": `${runtime}/v1.ts`, "petrel-rpc": `${runtime}/errors/rpc-error.ts`, runtime },
      extensionAlias: { ".js": [".ts"] },
    },
  });
  const { output } = await build.generate({ format: "iife", name: "bundle", minify });
  return output[0].code;
}

/** Runs a bundle as a browser would, with no `Buffer`, and returns its exports. */
export function runWithoutBuffer(code: string) {
  return new Function("globalThis", "Buffer", `${code}\nreturn bundle;`)({}, undefined);
}

/** A module that leaves the promise of a client of race.rpc in `shop`. */
export function raceClient(address: string, options: object = {}): string {
  return `import { connect } from "petrel-rpc";
    import { ShopClient } from "../../generated/race.js";
    const shop = connect(${JSON.stringify(address)}, ${JSON.stringify(options)}).then((connection) => new ShopClient(connection));`;
}

/** Bundles a module against the built package, as a user's bundler would. `atStart` is false for a lazy chunk. */
export async function bundlePage(source: string) {
  const folder = scratchFolder();
  writeFiles(folder, { "client.ts": source });
  const build = await rolldown({ input: join(folder, "client.ts"), ...forBrowsers });
  const { output } = await build.generate({ format: "esm", minify: true });
  const atStart = new Set([output[0].fileName]);
  for (const name of atStart)
    for (const next of output.find((chunk) => chunk.fileName === name).imports) atStart.add(next);
  return output.map(({ fileName, code, moduleIds }) => ({ fileName, code, moduleIds, atStart: atStart.has(fileName) }));
}
