import { once } from "node:events";
import { relative, resolve, sep } from "node:path";
import { watch } from "chokidar";
import type { Schema } from "../model/model.js";
import { isIgnored } from "./files.js";
import { type ExitCode, type Io, reportFailure } from "./io.js";
import { readSchemaFolder } from "./load-schema.js";

/** Longer than the 50 ms in which chokidar drops a file's further changes, and lets a burst of saves end. */
const settleMs = 75;

/** Builds now and after every change to the schema or templates, until the process or `io.signal` ends it. */
export async function watchSchema(
  io: Io,
  dir: string,
  build: (onSchema: (schema: Schema) => void) => Promise<unknown>,
  templates?: string,
): Promise<ExitCode> {
  // A mistyped folder would otherwise be watched in silence.
  readSchemaFolder(io, dir);
  const folder = resolve(io.cwd, dir);
  const isInput = (path: string): boolean =>
    path.endsWith(".rpc") || (templates !== undefined && path.endsWith(".hbs"));
  const watcher = watch(templates === undefined ? folder : [folder, resolve(io.cwd, templates)], {
    ignoreInitial: true,
    ignored(path, stats) {
      const steps = relative(folder, path).split(sep);
      return (steps[0] !== ".." && steps.some(isIgnored)) || (stats?.isFile() === true && !isInput(path));
    },
  });
  const packageFiles = new Set<string>();
  const watchPackages = ({ files }: Schema): void => {
    for (const { packageName, declarations } of files) {
      const path = packageName && declarations[0]?.span.source.displayPath;
      if (!path || packageFiles.has(path)) continue;
      packageFiles.add(path);
      watcher.add(resolve(io.cwd, path));
    }
  };

  let building: Promise<unknown> = Promise.resolve();
  let timer: NodeJS.Timeout | undefined;
  const rebuild = (): void => {
    building = building.then(() => build(watchPackages)).catch((error) => reportFailure(io, error));
  };
  try {
    await new Promise<void>((ready, fail) => watcher.once("ready", ready).once("error", fail));
    watcher.on("error", (error) => reportFailure(io, error));
    watcher.on("all", (_event, path) => {
      if (!isInput(path)) return;
      clearTimeout(timer);
      timer = setTimeout(rebuild, settleMs);
    });
    io.stderr(`watching ${dir} for changes\n`);
    rebuild();
    const { signal = new AbortController().signal } = io;
    if (!signal.aborted) await once(signal, "abort");
    return 0;
  } finally {
    clearTimeout(timer);
    await watcher.close();
    await building;
  }
}
