import { expect, test } from "vitest";
import { compile } from "../../../codegen/compile.js";
import { ParseCache } from "../../../codegen/syntax/parse-cache.js";
import { tryCompile } from "../../support/compile.js";

test("a file with errors keeps the rest of its model", () => {
  const { schema, files } = tryCompile("message A { a: Missing = 1; b: string = 2 }\nmessage {\nenum E { zero = 0 }");
  expect(schema).toBeUndefined();
  const [message, other] = files[0].model.declarations;
  expect(message.members.map(({ type }) => type.kind)).toEqual(["error", "scalar"]);
  expect(other.name).toBe("E");
});

test("references lead both ways, through imports, annotations and defaults", () => {
  const text = `import { Size as S, scope } from "./a.rpc"
message M { size: S = 1 @default(small) }
service Shop @scope("x") {}`;
  const { files, references } = tryCompile({
    "a.rpc": "enum Size { small = 0 }\nannotation scope: string",
    "b.rpc": text,
  });
  const [size, scope] = files[0].model.declarations;
  expect(references.to(size).map(({ role }) => role)).toEqual(["import", "renaming", "use"]);
  expect(references.at(files[1].source, text.lastIndexOf("scope")).target).toBe(scope);
  expect(references.at(files[1].source, text.indexOf("small")).target).toBe(size.members[0]);
  expect(files[1].names().get("S")).toBe(size);
});

test("the cache parses only what has changed, and repeats no finding", () => {
  const cache = new ParseCache();
  const kept = { path: "a.rpc", content: "message A { a: Missing = 1; b }" };
  const [first, second] = ["message B {}", "message C {}"].map((content) =>
    compile([kept, { path: "b.rpc", content }], undefined, cache),
  );
  expect(second.files[0].tree).toBe(first.files[0].tree);
  expect(second.files[1].model.declarations[0].name).toBe("C");
  expect(second.findings).toEqual(first.findings);
  expect(second.findings).toHaveLength(2);
});
