import { compile } from "../../codegen/compile.js";
import type { Schema } from "../../codegen/model/model.js";

/** Compiles schema texts by path, and throws the findings on an error. A bare string is `test.rpc`. */
export function compileText(files: string | Record<string, string>): Schema {
  const texts = typeof files === "string" ? { "test.rpc": files } : files;
  const { schema, findings } = compile(Object.entries(texts).map(([path, content]) => ({ path, content })));
  if (schema) return schema;
  throw new Error(
    findings
      .map(({ span, message, hint }) => `${span.source.displayPath}@${span.start}: ${message} (${hint})`)
      .join("\n"),
  );
}
