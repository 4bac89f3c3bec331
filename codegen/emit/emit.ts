import { type SchemasView, schemasView } from "../export/typebox/view.js";
import type { Finding } from "../model/finding.js";
import type { Schema } from "../model/model.js";
import { template } from "../render/template.js";
import { codecView } from "./codec/codec-view.js";
import { mainView } from "./main-view.js";
import { type ImportExt, nameFindings, outputPath } from "./names.js";

export interface EmitOptions {
  readonly importExt: ImportExt;
}

export interface EmittedFile {
  /** Relative to the output folder, with forward slashes. */
  readonly path: string;
  readonly text: string;
}

function at(name: string): URL {
  return new URL(`./templates/${name}.hbs`, import.meta.url);
}

const header = at("header");
const renderMain = template<object>(at("main.ts"), {
  header,
  members: at("members"),
  status: at("status"),
  service: at("service"),
});
const renderCodec = template<object>(at("codec.ts"), {
  header,
  write: at("write"),
  read: at("read"),
  readFields: at("read-fields"),
});
const renderSchemas = template<SchemasView>(at("schemas.ts"), { header });

/** The TypeScript for a schema. With any finding, there are no files. */
export function emit(schema: Schema, { importExt }: EmitOptions): { files: EmittedFile[]; findings: Finding[] } {
  const findings = nameFindings(schema);
  if (findings.length > 0) return { files: [], findings };
  const files = schema.files.flatMap((file) => {
    const codecs = codecView(file, importExt);
    return [
      { path: outputPath(file, "main"), text: renderMain(mainView(file, importExt)) },
      ...(codecs ? [{ path: outputPath(file, "codec"), text: renderCodec(codecs) }] : []),
      { path: outputPath(file, "schemas"), text: renderSchemas(schemasView(file, importExt)) },
    ];
  });
  return { files, findings };
}
