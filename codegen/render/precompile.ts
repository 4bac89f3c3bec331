// The build runs this from dist/, to put each template of codegen/ there in precompiled form.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { compileOptions, handlebarsCompiler } from "./template.js";

const source = fileURLToPath(new URL("../../../codegen", import.meta.url));
const built = fileURLToPath(new URL("..", import.meta.url));

for (const path of readdirSync(source, { recursive: true, encoding: "utf8" })) {
  if (!path.endsWith(".hbs")) continue;
  const code = handlebarsCompiler().precompile(readFileSync(join(source, path), "utf8"), compileOptions(path));
  mkdirSync(dirname(join(built, path)), { recursive: true });
  writeFileSync(join(built, `${path}.cjs`), `module.exports = ${code};\n`);
}
