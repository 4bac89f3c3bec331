import { readFileSync, realpathSync } from "node:fs";
import { resolve } from "node:path";
import { format } from "../../format/format.js";
import type { Finding, Source } from "../../model/finding.js";
import { decodeSource } from "../../syntax/decode.js";
import { statOf } from "../files.js";
import { CommandError, displayPath, type ExitCode, type Io } from "../io.js";
import { readSchemaFolder } from "../load-schema.js";
import { replaceFiles } from "../outputs.js";
import { type FindingsFormat, reportFindings } from "../report/report.js";

interface Options {
  readonly check?: boolean;
  readonly format: FindingsFormat;
}

export async function run(io: Io, paths: readonly string[], options: Options): Promise<ExitCode> {
  const findings: Finding[][] = [];
  const writes = new Map<string, string>();
  const changed: string[] = [];
  for (const [path, content] of readInputs(io, paths)) {
    const { text, findings: errors } = format(content, path);
    findings.push(errors);
    const { source } = decodeSource(path, content);
    // Line endings and encoding alone are no reason to rewrite a file; Git may have chosen them.
    if (text === undefined || text === source.text) continue;
    if (options.check) {
      findings.push([firstDifference(source, text)]);
    } else {
      writes.set(realpathSync(resolve(io.cwd, path)), text);
      changed.push(path);
    }
  }
  replaceFiles(writes);
  if (options.format === "text") for (const path of changed) io.stdout(`formatted ${path}\n`);
  return reportFindings(io, findings.flat(), options.format);
}

/** By display path, so that a file named twice is read once. */
function readInputs(io: Io, paths: readonly string[]): Map<string, string | Uint8Array> {
  const inputs = new Map<string, string | Uint8Array>();
  for (const path of paths) {
    const stats = statOf(resolve(io.cwd, path));
    if (stats === undefined && path.endsWith(".rpc")) throw new CommandError(`there is no file ${path}`);
    if (stats?.isFile()) {
      if (!path.endsWith(".rpc")) throw new CommandError(`${path} is not a .rpc file`);
      inputs.set(displayPath(io, path), readFileSync(resolve(io.cwd, path)));
    } else {
      for (const file of readSchemaFolder(io, path)) inputs.set(file.displayPath, file.content);
    }
  }
  if (inputs.size === 0) throw new CommandError(`there are no .rpc files in ${paths.join(", ")}`);
  return inputs;
}

function firstDifference(source: Source, formatted: string): Finding {
  let start = 0;
  while (source.text[start] === formatted[start]) start++;
  return {
    severity: "error",
    rule: "unformatted",
    message: "this file is not formatted; it first differs here",
    span: { source, start, end: start },
    hint: "run `petrel-rpc fmt`",
  };
}
