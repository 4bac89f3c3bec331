import { readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { type Compiled, compile, type InputFile } from "../compile.js";
import { nameFindings } from "../emit/names.js";
import { type Finding, sortFindings } from "../model/finding.js";
import { listFiles, statOf } from "./files.js";
import { CommandError, displayPath, type Io } from "./io.js";
import { packageResolver } from "./packages.js";

/** The `.rpc` files below a folder, which must exist but may hold none. */
export function readSchemaFolder(io: Pick<Io, "cwd">, dir: string): Required<InputFile>[] {
  const folder = resolve(io.cwd, dir);
  const stats = statOf(folder);
  if (stats === undefined) {
    const hint =
      "name the folder that holds your .rpc files (after --schema for `stub` and `call`), or start one with `petrel-rpc init`";
    throw new CommandError(`there is no folder ${dir} (looked for ${folder})`, hint);
  }
  if (!stats.isDirectory()) {
    throw new CommandError(`${dir} is not a folder`, `name the folder that holds it: ${dirname(dir)}`);
  }
  const paths = listFiles(folder, "follow");
  const miscased = paths.find((path) => /\.rpc$/i.test(path) && !path.endsWith(".rpc"));
  if (miscased !== undefined) {
    throw new CommandError(`${displayPath(io, join(folder, miscased))} must end in .rpc, in lower case`, "rename it");
  }
  return paths
    .filter((path) => path.endsWith(".rpc"))
    .map((path) => ({
      path,
      displayPath: displayPath(io, join(folder, path)),
      content: readFileSync(join(folder, path)),
    }));
}

/** Compiles a schema folder, with the packages that it imports. A command with output to remove accepts an empty one. */
export function loadSchema(io: Pick<Io, "cwd" | "stderr">, dir: string, ifEmpty: "fail" | "warn" = "fail"): Compiled {
  const files = readSchemaFolder(io, dir);
  if (files.length === 0) {
    const message = `there are no .rpc files in ${dir}`;
    if (ifEmpty === "fail") throw new CommandError(message);
    io.stderr(`warning: ${message}\n`);
  }
  return compile(files, packageResolver(io, dir));
}

/** What `check` and the editor report. With the clashes of TypeScript names, what passes also generates. */
export function allFindings({ schema, findings }: Compiled): Finding[] {
  return sortFindings([...findings, ...(schema ? nameFindings(schema) : [])]);
}
