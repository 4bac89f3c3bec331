import { type ExportFormat, exportSchema, isExported } from "../../export/export.js";
import type { ExitCode, Io } from "../io.js";
import { loadSchema } from "../load-schema.js";
import { writeOutputs } from "../outputs.js";
import { type FindingsFormat, reportFindings } from "../report/report.js";

interface Options {
  readonly out: string;
  readonly check?: boolean;
  readonly format: FindingsFormat;
}

export async function run(
  io: Io,
  target: ExportFormat,
  dir: string,
  { out, check, format }: Options,
): Promise<ExitCode> {
  const { schema, findings } = loadSchema(io, dir, "warn");
  await reportFindings(io, findings, format);
  if (schema === undefined) return 1;
  return writeOutputs(io, {
    folder: out,
    files: exportSchema(schema, target),
    owns: (path, head) => isExported(path, head, target),
    check,
    quiet: format !== "text",
  });
}
