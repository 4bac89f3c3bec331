import { readFileSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { importProtos, originOf } from "../../import/import.js";
import { hasErrors } from "../../model/finding.js";
import type { OutputFile } from "../../model/output.js";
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
  if (hasErrors(findings)) return reportFindings(io, findings);
  const kept = files.filter((file) => keepsEdits(io, out, file));
  writeOutputs(io, {
    folder: out,
    files: files.filter((file) => !kept.includes(file)),
    mayReplace: (content) => originOf(content)?.isEdited === false,
  });
  for (const { path } of kept) io.stdout(`${displayPath(io, join(out, path))}: your edits are kept\n`);
  return reportFindings(io, findings);
}

/** Whether the user has edited an earlier import that has nothing new to take in. Throws if the new one would cost them. */
function keepsEdits(io: Io, out: string, { path, text }: OutputFile): boolean {
  const target = resolve(io.cwd, out, path);
  const earlier = statOf(target)?.isFile() ? originOf(readFileSync(target, "utf8")) : undefined;
  const now = originOf(text);
  if (earlier === undefined || now === undefined) return false;
  const refusal = `will not overwrite ${displayPath(io, target)}`;
  if (earlier.from !== now.from) {
    const hint = "choose another folder with --out, or remove the file if the package was renamed; nothing was changed";
    throw new CommandError(`${refusal}: it came from ${earlier.from}, and this is ${now.from}`, hint);
  }
  if (earlier.isEdited && earlier.checksum !== now.checksum) {
    const hint = "import into another folder, and merge; nothing was changed";
    throw new CommandError(`${refusal}: it has been edited, and its .proto has changed too`, hint);
  }
  return earlier.isEdited;
}
