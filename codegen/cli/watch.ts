import { once } from "node:events";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { type FSWatcher, watch } from "chokidar";
import type { Schema } from "../model/model.js";
import { isIgnored, statOf } from "./files.js";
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
  const inputs = new Set([dir, templates ?? dir].map((folder) => resolve(io.cwd, folder)));
  const endings = templates === undefined ? [".rpc"] : [".rpc", ".hbs"];
  let watcher: FSWatcher | undefined;
  let timer: NodeJS.Timeout | undefined;
  let building: Promise<unknown> = Promise.resolve();
  let isStopped = false;

  const watchPackages = ({ files }: Schema): void => {
    for (const { packageName, declarations } of files) {
      const shown = packageName && declarations[0]?.span.source.displayPath;
      const path = shown && resolve(io.cwd, shown);
      if (!path || inputs.has(path)) continue;
      inputs.add(path);
      watcher?.add(path);
    }
  };
  // A watch stays with a folder that Git or npm has replaced, and so sees no more. Each build gets a new one.
  const rewatch = async (): Promise<void> => {
    await watcher?.close();
    const opened = watchInputs(inputs, endings, onChange);
    watcher = opened;
    await new Promise<void>((ready, fail) => opened.once("ready", ready).once("error", fail)).finally(() =>
      opened.on("error", (error) => reportFailure(io, error)),
    );
  };
  const enqueue = (work: () => Promise<unknown>): void => {
    building = building.then(work).catch((error) => reportFailure(io, error));
  };
  const onChange = (): void => {
    clearTimeout(timer);
    if (!isStopped) timer = setTimeout(enqueue, settleMs, () => rewatch().then(() => build(watchPackages)));
  };

  try {
    await rewatch();
    io.stderr(`watching ${dir} for changes\n`);
    enqueue(() => build(watchPackages));
    const { signal = new AbortController().signal } = io;
    if (!signal.aborted) await once(signal, "abort");
    return 0;
  } finally {
    isStopped = true;
    clearTimeout(timer);
    await building;
    await watcher?.close();
  }
}

/** Watches files and folders. One that is missing is awaited from the nearest folder above it. */
function watchInputs(inputs: ReadonlySet<string>, endings: readonly string[], onChange: () => void): FSWatcher {
  const isWanted = (path: string): boolean =>
    [...inputs].some(
      (input) => holds(path, input) || (holds(input, path) && !relative(input, path).split(sep).some(isIgnored)),
    );
  const isSource = (path: string): boolean => endings.some((ending) => path.endsWith(ending));
  const watcher = watch([...inputs].map(nearestExisting), {
    ignoreInitial: true,
    ignored: (path, stats) => !isWanted(resolve(path)) || (stats?.isFile() === true && !isSource(path)),
  });
  watcher.on("all", (_event, path) => isSource(path) && onChange());
  // Only the system's own event tells that a watched folder was itself moved or removed.
  watcher.on("raw", (event, name, details) => {
    const { watchedPath } = details as { watchedPath?: string };
    if (event === "rename" && watchedPath !== undefined && name === basename(watchedPath)) onChange();
  });
  return watcher;
}

function holds(folder: string, path: string): boolean {
  return join(path, sep).startsWith(join(folder, sep));
}

function nearestExisting(path: string): string {
  return statOf(path) || path === dirname(path) ? path : nearestExisting(dirname(path));
}
