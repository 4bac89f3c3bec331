import { createHash } from "node:crypto";
import { compile } from "../compile.js";
import { nameFindings } from "../emit/names.js";
import { format } from "../format/format.js";
import { type Finding, hasErrors, sortFindings } from "../model/finding.js";
import type { Schema } from "../model/model.js";
import { template } from "../render/template.js";
import { convertFiles } from "./convert.js";
import { planFiles } from "./layout.js";
import { Losses } from "./losses.js";
import { loadProtos, type ProtoFinder } from "./proto/load.js";
import type { FileView } from "./view.js";

export interface Imported {
  /** None when a finding is an error. `from` is the path of the `.proto` file. */
  readonly files: readonly { readonly path: string; readonly text: string; readonly from: string }[];
  readonly schema?: Schema | undefined;
  readonly findings: readonly Finding[];
}

const at = (name: string): URL => new URL(`./${name}.rpc.hbs`, import.meta.url);
const renderFile = template<FileView>(at("file"), { head: at("head"), field: at("field"), ending: at("ending") });
const renderOrigin = template<{ path: string; packageName: string; checksum: string }>(at("origin"));

function checksumOf(body: string): string {
  return createHash("sha256").update(body.trim()).digest("hex").slice(0, 12);
}

export interface Origin {
  /** The `.proto` file and its package. */
  readonly from: string;
  /** Of the text that the import wrote. */
  readonly checksum: string;
  /** An imported file becomes its user's source, so it is ours to replace only while it is as we wrote it. */
  readonly isEdited: boolean;
}

/** What the first line of an imported file says. */
export function originOf(content: string): Origin | undefined {
  const [, from, checksum = "", body = ""] =
    /^\/\/ Imported from ([^\n]*)\. Edit freely[^\n]* \((\w+)\)\.\n(.*)$/s.exec(content.replaceAll("\r\n", "\n")) ?? [];
  return from === undefined ? undefined : { from, checksum, isEdited: checksum !== checksumOf(body) };
}

/** Converts `.proto` files, and those whose types they use, and says what it could not carry over. */
export function importProtos(paths: readonly string[], finder: ProtoFinder): Imported {
  const protos = loadProtos(paths, finder);
  if (hasErrors(protos.findings)) return { files: [], findings: sortFindings(protos.findings) };

  const losses = new Losses();
  const files = [...convertFiles(planFiles(protos.files, losses), losses)].map(([{ path, proto }, view]) => {
    const draft = renderFile(view);
    const body = format(draft).text ?? draft;
    const origin = renderOrigin({ path: proto.path, packageName: proto.packageName, checksum: checksumOf(body) });
    return { path, from: proto.path, text: `${(origin + body).trimEnd()}\n` };
  });

  // Nothing is written that `generate` would refuse.
  const { schema, findings } = compile(files.map(({ path, text }) => ({ path, content: text })));
  const refusals = (schema ? nameFindings(schema) : findings)
    .filter(({ severity }) => severity === "error")
    .map((finding) => ({ ...finding, hint: "this is the converted file, which was not written; change the .proto" }));
  return refusals.length > 0 ? { files: [], findings: refusals } : { files, schema, findings: losses.findings };
}
