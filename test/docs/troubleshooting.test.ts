import { join } from "node:path";
import { expect, test } from "vitest";
import { readFiles } from "../support/cli.js";
import { readPage, root } from "./pages.js";

test("each error that the troubleshooting page quotes is one that the product has", () => {
  const source = ["runtime", "codegen"].flatMap((folder) => Object.values(readFiles(join(root, folder)))).join("\n");
  const cells = readPage("docs/troubleshooting.md").prose.match(/^\| `[^|]*/gm);
  const quoted = cells.flatMap((cell) => cell.match(/(?<=`)[^`,][^`]*(?=`)/g));
  // A check's words are put together from "must be" and what it expects.
  const pieces = quoted.flatMap((text) => text.replace(/^must be /, "").split(" … "));
  expect(pieces.length).toBeGreaterThan(40);
  expect(pieces.filter((piece) => !source.includes(piece))).toEqual([]);
});
