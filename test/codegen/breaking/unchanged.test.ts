import { expect, test } from "vitest";
import { runCli, tempProject } from "../../support/cli.js";

const holder = (field: string) => `import { T } from "./t.rpc"\nmessage M { ${field} }\nservice S { rpc call(M): M }\n`;

async function findings(before: string, after: string, field: string, comment: string) {
  const project = tempProject({
    "old/m.rpc": holder(field),
    "old/t.rpc": before,
    "schema/m.rpc": holder(field) + comment,
    "schema/t.rpc": after,
  });
  return JSON.parse((await runCli(project, "breaking", "--against", "old", "--format", "json")).stdout);
}

test.each([
  ["message T { a: int = 1 }", "message T { a: string = 1 }", "t: map<string, T[]> = 1", "type-changed:T.a"],
  ["message T {}", "enum T { a = 0 }", "t: T = 1", "type-changed:M.t"],
  ["type T = string", "type T = string @max(3)", "t: T = 1", "constraint-tightened:M.t"],
  ["enum T { a = 0; b = 1 }", "enum T { a = 0 }", "t: T | null = 1", ":T.b"],
  ["enum T { a = 0; b = 1 }", "enum T { b = 0; a = 1 }", "t: T = 1 @default(b)", ":T.b"],
])("a file that is untouched is judged as an edited one, when %j becomes %j", async (before, after, field, id) => {
  const untouched = await findings(before, after, field, "");
  expect(untouched).toContainEqual(expect.objectContaining({ id: expect.stringContaining(id) }));
  expect(untouched).toEqual(await findings(before, after, field, "// Edited.\n"));
});
