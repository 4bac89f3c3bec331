import { resolve } from "node:path";
import { isCustomOutput } from "../../emit/custom/render.js";
import { emit, isEmitted } from "../../emit/emit.js";
import type { ImportExt } from "../../emit/names.js";
import { hasErrors, sortFindings } from "../../model/finding.js";
import type { Schema } from "../../model/model.js";
import type { ExitCode, Io } from "../io.js";
import { loadSchema } from "../load-schema.js";
import { writeOutputs } from "../outputs.js";
import { importExtFor } from "../project/import-ext.js";
import { type FindingsFormat, reportFindings } from "../report/report.js";
import { readTemplates, renderTemplates } from "../templates.js";

interface Options {
  readonly out: string;
  readonly check?: boolean;
  readonly watch?: boolean;
  readonly templates?: string;
  readonly importExt?: ImportExt;
  readonly format: FindingsFormat;
}

export async function run(io: Io, dir: string, options: Options): Promise<ExitCode> {
  if (!options.watch) return generate(io, dir, options);
  const { watchSchema } = await import("../watch.js");
  // A mistyped folder would otherwise be watched in silence.
  if (options.templates !== undefined) readTemplates(io, options.templates);
  return watchSchema(io, dir, (onSchema) => generate(io, dir, options, onSchema), options.templates);
}

async function generate(io: Io, dir: string, options: Options, onSchema?: (schema: Schema) => void): Promise<ExitCode> {
  const { out, check, format, templates } = options;
  const importExt = options.importExt ?? (await importExtFor(resolve(io.cwd, out)));
  const compiled = loadSchema(io, dir, "warn");
  if (compiled.schema) onSchema?.(compiled.schema);
  const emitted = compiled.schema && emit(compiled.schema, { importExt });
  const findings = sortFindings([...compiled.findings, ...(emitted?.findings ?? [])]);
  await reportFindings(io, findings, format);
  if (emitted === undefined || hasErrors(findings)) return 1;
  const custom = templates !== undefined && compiled.schema ? renderTemplates(io, templates, compiled.schema) : [];
  return writeOutputs(io, {
    folder: out,
    files: [...emitted.files, ...custom],
    owns: (path, head) => isEmitted(path, head) || isCustomOutput(path, head),
    check,
    quiet: format !== "text",
  });
}
