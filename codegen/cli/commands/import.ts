import { readFileSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { importProtos, isUneditedImport } from "../../import/import.js";
import { hasErrors } from "../../model/finding.js";
import { statOf } from "../files.js";
import { CommandError, displayPath, type ExitCode, type Io } from "../io.js";
import { writeOutputs } from "../outputs.js";
import { reportFindings } from "../report/report.js";

interface Options {
  readonly include?: readonly string[];
  readonly out: string;
}

export async function run(io: Io, inputs: readonly string[], { include = ["."], out }: Options): Promise<ExitCode> {
  const isFile = (path: string): boolean => statOf(resolve(io.cwd, path))?.isFile() ?? false;
  const missing = include.find((folder) => !statOf(resolve(io.cwd, folder))?.isDirectory());
  if (missing !== undefined)
    throw new CommandError(`there is no folder ${missing} (looked for ${resolve(io.cwd, missing)})`);
  const folders = [...include];
  const locate = (path: string): string | undefined => folders.map((folder) => join(folder, path)).find(isFile);

  /** As protoc does, takes a path on disk or one below an include folder. A file below none adds its own folder. */
  const importPathOf = (input: string): string => {
    const location = isFile(input) ? input : locate(input);
    if (location === undefined)
      throw new CommandError(`cannot find the file ${input}; looked in ${[...new Set([".", ...folders])].join(", ")}`);
    const path = folders
      .map((folder) => displayPath({ cwd: resolve(io.cwd, folder) }, resolve(io.cwd, location)))
      .find((below) => !below.startsWith("../") && !isAbsolute(below));
    if (path === undefined) {
      folders.push(dirname(location));
      return importPathOf(input);
    }
    const first = locate(path) ?? location;
    if (resolve(io.cwd, first) === resolve(io.cwd, location)) return path;
    throw new CommandError(
      `${location} and ${first} are both ${path} to an import`,
      "give -I a folder above them both",
    );
  };

  const { files, findings } = importProtos(inputs.map(importPathOf), {
    folders,
    read(path) {
      const location = locate(path);
      return location === undefined
        ? undefined
        : { displayPath: displayPath(io, location), content: readFileSync(resolve(io.cwd, location)) };
    },
  });
  if (!hasErrors(findings)) writeOutputs(io, { folder: out, files, mayReplace: isUneditedImport });
  return reportFindings(io, findings);
}
