import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { rangePattern } from "../../../codegen/json-form/decimal.js";
import { typesOf } from "../../../codegen/model/declarations.js";
import { compileText } from "../../support/compile.js";
import { awkward, exported, jsonSchemaValidators, shop } from "./support.js";

describe("export json-schema", () => {
  it.each([
    ["an ordinary", shop],
    ["an awkward", awkward],
  ])("gives each type of %s contract a schema that strict Ajv takes", (_, files) => {
    const validator = jsonSchemaValidators(files);
    for (const file of compileText(files).files) {
      for (const { name } of typesOf(file)) expect(validator(file.path.slice(0, -4), name)(7), name).toBe(false);
    }
  });

  it("follows references into other files", () => {
    const validate = jsonSchemaValidators(shop)("shop", "Line");
    const line = (price) => ({ sku: "A-1", quantity: 1, price });
    expect(validate(line({ currency: "EUR", cents: "250" }))).toBe(true);
    expect(validate(line({ currency: "euro", cents: "250" }))).toBe(false);
    expect(validate(line({ currency: "EUR", cents: "-1" }))).toBe(false);
  });

  it("escapes a file's name in a reference", () => {
    const files = { "a/main.rpc": 'import { B } from "../b #1.rpc"\ntype A = B', "b #1.rpc": "message B {}" };
    const { $defs } = JSON.parse(exported(files, "json-schema")["a/main.schema.json"]);
    expect($defs.A).toEqual({ $ref: "../b%20%231.schema.json#/$defs/B" });
  });

  it("carries doc comments and deprecations", () => {
    const { $schema, $defs } = JSON.parse(exported(shop, "json-schema")["shop.schema.json"]);
    expect($schema).toBe("https://json-schema.org/draft/2020-12/schema");
    expect($defs.Line.description).toBe("One product in an order.");
    expect($defs.State.anyOf).toContainEqual({
      description: "Handed to the carrier.",
      type: "string",
      const: "shipped",
    });
    expect($defs.Order.properties.note).toMatchObject({ deprecated: true, description: "Deprecated: Use comments" });
  });
});

it("writes a range of integers as a pattern", () => {
  const number = fc.oneof(
    fc.bigInt(-1200n, 1200n),
    fc.bigInt(-(2n ** 63n), 2n ** 64n),
    fc
      .tuple(fc.bigInt(-9n, 9n), fc.bigInt(0n, 18n), fc.bigInt(-1n, 1n))
      .map(([digit, zeros, off]) => digit * 10n ** zeros + off),
  );
  const property = fc.property(number, number, fc.array(number, { minLength: 10 }), (a, b, others) => {
    const [min, max] = a < b ? [a, b] : [b, a];
    const pattern = new RegExp(rangePattern(min, max), "u");
    const steps = Array.from({ length: 19 }, (_, zeros) => 10n ** BigInt(zeros)).flatMap((step) => [step, -step]);
    const values = [min, max, ...others, ...steps.flatMap((step) => [min + step, max + step])];
    expect(values.filter((value) => pattern.test(String(value)) !== (value >= min && value <= max))).toEqual([]);
    expect(["-0", `0${max}`, `+${max}`, `${min}\n`, ""].filter((text) => pattern.test(text))).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 400 });
});
