import fc from "fast-check";
import { expect, test } from "vitest";
import { arbitraryValue } from "../../support/arbitrary-value.js";
import { compileText, tryCompile } from "../../support/compile.js";

const prelude = `type Bit = int @min(0) @max(1); type Id = string @format("uuid"); type Flag = string @pattern("^[yn]$")`;
const errors = (text: string) => tryCompile(`${prelude}\n${text}`).findings.map(({ rule }) => rule);

test.each([
  ['string @format("uuid") @max(35)', 'string @format("uuid") @max(36)'],
  ["Id @min(37)", "Id @min(36)"],
  ['string @format("date") @min(11)', 'string @format("date") @min(10) @max(10)'],
  ['string @format("email") @max(4)', 'string @format("email") @max(5)'],
  ['string @format("email") @min(255)', 'string @format("email") @min(254)'],
  ['string @format("uri") @max(2)', 'string @format("uri") @max(3)'],
  ['string @pattern("[A-Z]{3}") @max(2)', 'string @pattern("[A-Z]{3}|😀😀") @max(2)'],
  ['string @pattern("^(a|bc)?d$") @min(4)', 'string @pattern("^(a|bc)?d$") @min(3)'],
  ['string @pattern("^a$|^b$") @min(2)', 'string @pattern("^a|b$") @min(2)'],
  ['string @pattern("^(?=a)a$") @min(2)', 'string @pattern("^(a)\\\\1$") @min(2)'],
  ['Id @pattern("^[a-f]{8}$")', 'Id @pattern("^[a-f]{8}")'],
  ['Flag @pattern("..")', 'Flag @pattern(".")'],
  ["map<Bit, bool> @min(3)", "map<Bit, bool> @min(2)"],
])("no value fits %s, and one fits %s", (impossible, possible) => {
  expect(errors(`type T = ${impossible}`)).toEqual(["no-value-fits"]);
  expect(errors(`type T = ${possible}`)).toEqual([]);
});

test("a conflict names both sides, once, where it arises", () => {
  const text = 'type A = string @format("uuid") @max(2)\nmessage M { a: A = 1 @min(1) }';
  expect(tryCompile(text).findings.map(({ message }) => message)).toEqual([
    'no value fits: @format("uuid") needs a size of at least 36, and @max(2) allows at most 2',
  ]);
});

test.each(['Id @pattern("z")', "map<Flag, bool> @min(3)"])("the search for a value of %s ends", (type) => {
  const declaration = compileText(`${prelude}\ntype T = ${type}`).files[0].declarations.at(-1);
  expect(() => fc.sample(arbitraryValue({ kind: "named", declaration }), { seed: 1 })).toThrow("found no value");
});
