import type { ExitCode, Io } from "../io.js";
import { allFindings, loadSchema } from "../load-schema.js";
import { type FindingsFormat, reportFindings } from "../report/report.js";

export function run(io: Io, dir: string, { format }: { readonly format: FindingsFormat }): Promise<ExitCode> {
  return reportFindings(io, allFindings(loadSchema(io, dir)), format);
}
