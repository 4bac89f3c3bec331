import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { Value } from "@sinclair/typebox/value";
import { Type } from "petrel-rpc/typebox";
import { describe, expect, it } from "vitest";
import { tempProject } from "../../support/cli.js";
import { compileText } from "../../support/compile.js";
import { emitTexts, generate } from "../../support/generate.js";
import { compilerVersions, typeErrors } from "../../support/typescript.js";
import { awkward, denseSchema, shop, strictAjv } from "../export/support.js";

const linked = {
  "tree.rpc": `
    message Tree { leaf?: Leaf = 1; forest?: Forest = 2 }
    message Forest { trees: Tree[] = 1 }
    message Leaf { size: Size = 1 }
    type Size = int @min(1)
    /// Type. Only a name for a tree.
    type Root = Tree
    message Wide { ${Array.from({ length: 120 }, (_, index) => `f${index}?: Leaf = ${index + 1}`).join("; ")} }`,
  "deep/park.rpc": 'import { Forest } from "../tree.rpc"\nmessage Park { forest: Forest = 1 }',
  "only-alias.rpc": 'import { Tree } from "./tree.rpc"\ntype Plant = Tree',
  "only-service.rpc": "service Idle { rpc ping() }",
};

const schemas = await generate(linked, ["schemas"]);

describe("*.schemas.ts", () => {
  const park = (size) => ({ forest: { trees: [{ forest: { trees: [{ leaf: { size } }] } }] } });

  it("gives recursive and imported types a schema that is complete by itself", () => {
    const validate = strictAjv().compile(JSON.parse(JSON.stringify(schemas.ParkSchema)));
    expect([validate(park(1)), validate(park(0))]).toEqual([true, false]);
    expect([Value.Check(schemas.ParkSchema, park(1)), Value.Check(schemas.ParkSchema, park(0))]).toEqual([true, false]);
  });

  it("lets one Ajv compile several schemas that share types", () => {
    const ajv = strictAjv();
    const validators = ["Tree", "Root", "Plant"].map((name) => ajv.compile(schemas[`${name}Schema`]));
    expect(validators.map((validate) => [validate(park(1)), validate(park(0))])).toEqual(Array(3).fill([true, false]));
  });

  it("gives other types an ordinary TypeBox schema, which composes", () => {
    expect(schemas.LeafSchema.properties.size).toMatchObject({ type: "integer", minimum: 1 });
    const validate = strictAjv().compile(
      Type.Object({ whole: schemas.LeafSchema, part: Type.Partial(schemas.LeafSchema) }),
    );
    expect([validate({ whole: { size: 1 }, part: {} }), validate({ whole: {}, part: {} })]).toEqual([true, false]);
  });

  it("keeps schema text as text, and types of one name apart", async () => {
    const { TextSchema, ImportsSchema } = await generate(awkward, ["schemas"]);
    const [text] = compileText(awkward).files[0].declarations;
    expect(TextSchema).toMatchObject({
      pattern: text.constraints.pattern,
      description: expect.stringContaining(text.doc),
    });
    const validate = strictAjv().compile(ImportsSchema);
    const value = { inner: { a: "" }, other: { b: "1" }, fake: { text: "" }, real: "2030-01-01T00:00:00Z" };
    expect([validate(value), validate({ ...value, other: value.inner })]).toEqual([true, false]);
  });

  it("has a field called __proto__ as a property", async () => {
    const { MSchema } = await generate("message M { __proto__: int = 1 }", ["schemas"]);
    expect([Object.keys(MSchema.properties), MSchema.required]).toEqual([["__proto__"], ["__proto__"]]);
  });

  it("grows in step with the schema, even where paths between types multiply", async () => {
    const size = (text) => emitTexts(compileText(text))["test.schemas.ts"].length;
    expect(size(denseSchema(400)) / size(denseSchema(200))).toBeLessThan(2.1);
    const diamonds = Array.from({ length: 60 }, (_, n) => `message D${n} { a?: D${n + 1} = 1; b?: D${n + 1} = 2 }`);
    const { D0Schema } = await generate(`${diamonds.join("\n")}\nmessage D60 {}`, ["schemas"]);
    expect(JSON.stringify(D0Schema).length).toBeLessThan(50_000);
  });

  it("is written without loading TypeBox", () => {
    const main = fileURLToPath(new URL("../../../dist/codegen/cli/main.js", import.meta.url));
    const cwd = tempProject({ "schema/a.rpc": "message A {}" });
    const env = { ...process.env, NODE_DEBUG: "esm,module" };
    const { status, stderr } = spawnSync(process.execPath, [main, "generate"], {
      cwd,
      env,
      encoding: "utf8",
      maxBuffer: 2 ** 26,
    });
    expect([status, stderr.includes("node_modules/commander"), stderr.includes("@sinclair")]).toEqual([0, true, false]);
  });

  it.each(compilerVersions)("compiles on TypeScript %s, with types that describe the JSON", async (version) => {
    const use = `
      import type { Static } from "petrel-rpc/typebox";
      import type { LineSchema, OrderJson } from "./shop.schemas.js";
      export const good: Static<typeof LineSchema> = { sku: "A", quantity: 1, price: { currency: "EUR", cents: "1" } };
      export const bad: Static<typeof LineSchema> = { sku: "A", quantity: 1, price: { currency: "EUR", cents: 1n } };
      export const note: OrderJson["note"] = null;`;
    const files = { ...emitTexts(compileText({ ...shop, ...awkward, ...linked })), "use.ts": use };
    expect(await typeErrors(files, version, { isolatedDeclarations: true })).toMatchObject([
      { file: "use.ts", line: 5, code: "TS2322" },
    ]);
  });
});
