import { realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import type { InputFile } from "../../compile.js";
import { displayPath, type Io } from "../io.js";
import { readSchemaFolder } from "../load-schema.js";
import { notCheckedOut } from "./git/sparse.js";
import { type CurrentResolver, currentPackages } from "./packages/current.js";

/** The side that is compared with a baseline. */
export interface Current {
  /** Absolute, and with the links in `dir` not followed, since they may have changed. */
  readonly folder: string;
  readonly files: readonly InputFile[];
  readonly resolver: CurrentResolver;
  /** The packages whose installed copy is out of date, each with a file that shows it. It fills as files are read. */
  readonly staleCopies: ReadonlyMap<string, string>;
}

/** Today's version of the schema folder `dir`. It does not depend on what is checked out, or on the last install. */
export function readCurrent(io: Pick<Io, "cwd">, dir: string): Current {
  const onDisk = readSchemaFolder(io, dir);
  const folder = resolve(realpathSync(io.cwd), dir);
  const staleCopies = new Map<string, string>();
  const resolver = currentPackages(io, folder, (name, source) => staleCopies.set(name, source));
  const leftOut = Array.from(notCheckedOut(folder), ([path, content]) => ({
    path,
    content,
    displayPath: displayPath(io, join(dir, path)),
  }));
  return { folder, files: [...onDisk, ...leftOut], resolver, staleCopies };
}
