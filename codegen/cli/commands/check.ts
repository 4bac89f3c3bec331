import { nameFindings } from "../../emit/names.js";
import { sortFindings } from "../../model/finding.js";
import type { ExitCode, Io } from "../io.js";
import { loadSchema } from "../load-schema.js";
import { type FindingsFormat, reportFindings } from "../report/report.js";

/** Includes the clashes of TypeScript names, so that what passes here also generates. */
export function run(io: Io, dir: string, { format }: { readonly format: FindingsFormat }): Promise<ExitCode> {
  const { schema, findings } = loadSchema(io, dir);
  return reportFindings(io, sortFindings([...findings, ...(schema ? nameFindings(schema) : [])]), format);
}
