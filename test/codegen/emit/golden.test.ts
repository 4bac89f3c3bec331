import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { readFiles } from "../../support/cli.js";
import { compileText } from "../../support/compile.js";
import { emitTexts } from "../../support/generate.js";

const folder = fileURLToPath(new URL("./golden", import.meta.url));
const sources = Object.entries(readFiles(folder)).filter(([path]) => path.endsWith(".rpc"));
const texts = emitTexts(compileText(Object.fromEntries(sources)));

test.each([
  "money.ts",
  "money.codec.ts",
  "shop.ts",
  "shop.codec.ts",
  "shop.schemas.ts",
  "taken-names.ts",
  "tracker.ts",
  "tracker.codec.ts",
  "tracker.schemas.ts",
])("%s is as reviewed", async (path) => {
  await expect(texts[path]).toMatchFileSnapshot(`./golden/${path}`);
});

test("file order and line endings change nothing", () => {
  const reordered = sources.toReversed().map(([path, text]) => [path, text.replaceAll("\n", "\r\n")]);
  expect(emitTexts(compileText(Object.fromEntries(reordered)))).toEqual(texts);
});
