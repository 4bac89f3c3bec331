import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { renderText } from "../../../codegen/cli/report/text.js";
import { readFiles } from "../../support/cli.js";
import { tryCompile } from "../../support/compile.js";

const folder = fileURLToPath(new URL("golden", import.meta.url));

// A case is a file or a folder of files. Its findings are in the .txt file beside it.
test.each(readdirSync(folder).filter((name) => !name.endsWith(".txt")))("findings of %s", async (name) => {
  const path = join(folder, name);
  const { findings } = tryCompile(name.endsWith(".rpc") ? { [name]: readFileSync(path) } : readFiles(path));
  await expect(renderText(findings)).toMatchFileSnapshot(`${path.replace(/\.rpc$/, "")}.txt`);
});
