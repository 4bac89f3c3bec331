import { renderText } from "../../codegen/cli/report/text.js";
import { type Compiled, compile } from "../../codegen/compile.js";
import type { Schema } from "../../codegen/model/model.js";

/** Compiles schema texts by path. A bare string is `test.rpc`. */
export function tryCompile(files: string | Record<string, string | Uint8Array>): Compiled {
  const texts = typeof files === "string" ? { "test.rpc": files } : files;
  return compile(Object.entries(texts).map(([path, content]) => ({ path, content })));
}

/** Like `tryCompile`, but throws the rendered findings on an error. */
export function compileText(files: string | Record<string, string>): Schema {
  const { schema, findings } = tryCompile(files);
  if (schema === undefined) throw new Error(renderText(findings));
  return schema;
}
