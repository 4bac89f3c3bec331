import fc from "fast-check";
import { expect, it } from "vitest";
import { arbitraryValue } from "../../support/arbitrary-value.js";
import { compileText } from "../../support/compile.js";
import { generate } from "../../support/generate.js";
import { accepts, jsonSchemaValidators, randomSchemas, seed, strictAjv } from "./support.js";

const strangers = fc.constantFrom(
  ...[null, null, null, true, [], [null], {}, { 1: null }, { A: true }, "", "AB", "one", "NaN", "AAA=", "2024-02-29"],
  ...[0, -1, 1.5, 101, 2 ** 31, 2 ** 32, 2 ** 53, 1e39].flatMap((number) => [number, String(number)]),
  ...["9223372036854775807", "9223372036854775808", "18446744073709551616", "2024-02-29T00:00:00+01:00"],
);
const keys = fc.constantFrom(
  ..."abcdefgh",
  "a é",
  "class",
  "constructor",
  "toString",
  "value",
  "0",
  "-1",
  "101",
  "A",
  "",
);
const damages = fc.record({
  place: fc.nat(),
  how: fc.nat(5),
  stranger: strangers,
  key: keys,
  character: fc.constantFrom(..."0-=A9 \n😀"),
});

/** A copy with one member replaced, removed, renamed, repeated or slightly changed. */
function damaged(json, { place, how, stranger, key, character }) {
  const holder = { root: structuredClone(json) };
  const slots = [[holder, "root"]];
  for (const [parent, name] of slots) {
    if (typeof parent[name] === "object")
      slots.push(...Object.keys(parent[name] ?? {}).map((inner) => [parent[name], inner]));
  }
  const [parent, name] = slots[place % slots.length];
  const value = parent[name];
  if (how === 0 && typeof value === "string")
    parent[name] = [...value].toSpliced(place % (value.length + 1), place % 2, character).join("");
  else if (how === 0 && typeof value === "number") parent[name] = value + (place % 2 === 0 ? 1 : -1);
  else if (how <= 2 || parent === holder) parent[name] = stranger;
  else if (Array.isArray(parent)) parent.splice(Number(name), 1, ...(how === 3 ? [] : [value, value]));
  else {
    if (how !== 5) delete parent[name];
    if (how !== 3) parent[key] = value;
  }
  return holder.root;
}

it.each(randomSchemas(6).map((text, index) => [index, text]))(
  "fromJson, TypeBox and JSON Schema agree in random schema %i",
  async (_, text) => {
    const generated = await generate(text, ["main", "schemas"]);
    const ajv = strictAjv();
    const exportedValidator = jsonSchemaValidators(text);
    const verdicts = new Set();
    for (const message of compileText(text).files[0].declarations.filter(({ kind }) => kind === "message")) {
      const type = generated[message.name];
      const judges = [ajv.compile(generated[`${message.name}Schema`]), exportedValidator("test", message.name)];
      const property = fc.property(arbitraryValue(message), fc.array(damages, { minLength: 20 }), (value, changes) => {
        const json = type.toJson(value);
        expect(judges.map((judge) => judge(json))).toEqual([true, true]);
        for (const other of changes.map((change) => damaged(json, change))) {
          const valid = accepts(type, other);
          verdicts.add(valid);
          if (judges.some((judge) => judge(other) !== valid))
            expect.fail(`fromJson alone says ${valid}: ${JSON.stringify(other)}\n${text}`);
        }
      });
      fc.assert(property, { seed, numRuns: 10, endOnFailure: true });
    }
    expect(verdicts).toEqual(new Set([true, false]));
  },
);
