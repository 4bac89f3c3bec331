import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { renderText } from "../../codegen/cli/report/text.js";
import { emit } from "../../codegen/emit/emit.js";
import { format } from "../../codegen/format/format.js";
import { forSeeds } from "../support/chance.js";
import { tryCompile } from "../support/compile.js";

const sound = ["../../schema/", "../codegen/"].flatMap((path) => {
  const folder = new URL(path, import.meta.url);
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".rpc"));
  return names.sort().map((name) => readFileSync(new URL(name, folder)).subarray(0, 3000));
});
const words = [
  ..."message enum service status type import oneof reserved rpc notify stream throws from as map< string".split(" "),
  ...'{ } ( ) [] < > ? = : ; , .. @ " \\ \\u{ /* */ // /// - 0 1e999 536870912 99999999999999999999 __proto__'.split(
    " ",
  ),
  ...['@pattern("(")', '@pattern("(a+)+$")', "@min(-1)", "@fallback", '@json("")', '"./test.rpc"', "\n", "\r", "\0"],
  ...["\ufeff", "\u2028", "😈", Buffer.of(0xff, 0xfe), Buffer.of(0xed, 0xa0, 0x80)],
];

test("any text gives a schema or findings, and formatting it keeps it valid and is done in one go", () =>
  forSeeds(300, (chance) => {
    const content = chance.mutate(chance.pick(sound), words);
    const { schema, findings } = tryCompile({ "test.rpc": content });
    const report = renderText(findings);
    if (schema === undefined) expect(report).toMatch(/test\.rpc:[1-9]\d*:[1-9]\d*/);
    else renderText(emit(schema, { importExt: "js" }).findings);
    const { text } = format(content);
    if (schema !== undefined) expect(tryCompile(text).schema).toBeDefined();
    if (text !== undefined) expect(format(text).text).toBe(text);
  }));

// More levels than the stack has room for, if each took a frame.
const DEPTH = 20_000;

test.each([
  ["maps", `type T = ${"map<string, ".repeat(DEPTH)}int${">".repeat(DEPTH)}`],
  ["lists", `type T = int${"[]".repeat(DEPTH)}`],
  ["messages", "message M {\n".repeat(DEPTH)],
  ["oneofs", `message M {\n${"oneof o {\n".repeat(DEPTH)}`],
  ["brackets", `type T = ${"(".repeat(DEPTH)}`],
  ["groups of a pattern", `type T = string @pattern("${"(".repeat(DEPTH)}")`],
])("deeply nested %s give a finding, and do not overflow the stack", (_what, content) => {
  expect(tryCompile({ "test.rpc": content }).findings).not.toEqual([]);
  const { text } = format(content);
  if (text !== undefined) expect(format(text).text).toBe(text);
});
