import fc from "fast-check";
import { Status } from "petrel-rpc";
import { expect, test } from "vitest";
import { binaryEncoding } from "../../runtime/codec/binary.js";
import { defaultValueLimits as limits } from "../../runtime/codec/check.js";
import { jsonEncoding } from "../../runtime/codec/json.js";
import { arbitrarySchema } from "../support/arbitrary-schema.js";
import { arbitraryValue } from "../support/arbitrary-value.js";
import { forSeeds, SEED } from "../support/chance.js";
import { compileText } from "../support/compile.js";
import { generate } from "../support/generate.js";

const messages = Array.from({ length: 20 }, (_, index) => `rpc m${index}(M${index})`);
const text = `${fc.sample(arbitrarySchema(20), { seed: SEED, numRuns: 1 })[0]}service T { ${messages.join(", ")} }`;
const api = await generate(text);
const samples = compileText(text).files[0].declarations.flatMap((service) =>
  (service.kind === "service" ? service.methods : []).map(({ name, request }) => ({
    codec: api[service.name].methods[name].request,
    values: fc.sample(arbitraryValue(request), { seed: SEED, numRuns: 5 }),
  })),
);

const binaryWords = "00 0a 0b 0c 0a7f 0d 09 80 ffffffff0f ffffffffffffffffff01 ffffffffffffffffffff01 0000c07f eda080";
const jsonWords = 'null true [ ] { } {"a": "" " , \\ \\ud800 -0 1e999 0.5 9007199254740993 "__proto__":1, "NaN" = T';

test.each([
  ["binary", binaryEncoding, binaryWords.split(" ").map((hex) => Buffer.from(hex, "hex"))],
  ["JSON", jsonEncoding, jsonWords.split(" ")],
])("any bytes give the %s codec a value that can be sent on, or Invalid", async (_name, encoding, words) => {
  const outcomes = new Set<string>();
  await forSeeds(3000, (chance) => {
    const { codec, values } = chance.pick(samples);
    const payload = chance.mutate(encoding.encode(codec, chance.pick(values), limits), words);
    let value: unknown;
    try {
      value = encoding.decode(codec, payload, limits);
    } catch (error) {
      if (error.status !== Status.Invalid) throw error;
      outcomes.add("invalid");
      return;
    }
    outcomes.add("value");
    // JSON has no -0, so the value is compared after one trip.
    const sent = encoding.encode(codec, value, limits);
    expect(Buffer.compare(encoding.encode(codec, encoding.decode(codec, sent, limits), limits), sent)).toBe(0);
  });
  expect(outcomes.size).toBe(2);
  expect(Object.keys(Object.prototype)).toEqual([]);
});
