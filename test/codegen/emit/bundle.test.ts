import { expect, test } from "vitest";
import { bundle } from "../../support/bundle.js";
import { compileText } from "../../support/compile.js";
import { emitTexts } from "../../support/generate.js";
import { trackerSchema } from "../../support/tracker.js";

const helpers =
  "nullableForm defaultForm unionCodec numberedEnumForm branded annotation durationPattern jsonSchemaOf".split(" ");

async function helpersIn(schema: string, names: string): Promise<string[]> {
  const code = await bundle({ ...emitTexts(compileText(schema)), "entry.ts": `export { ${names} } from "./test.js";` });
  return helpers.filter((name) => new RegExp(`(?:function|const|var) ${name}\\b`).test(code));
}

test("a client's bundle holds the helpers of a feature only if its schema uses that", async () => {
  const plain = "message Plain { id: int = 1 }\nservice Simple { rpc echo(Plain): Plain }";
  expect(await helpersIn(trackerSchema, "IssuesClient, UserId, scope, Patch")).toEqual(helpers);
  expect(await helpersIn(plain, "SimpleClient")).toEqual([]);
});
