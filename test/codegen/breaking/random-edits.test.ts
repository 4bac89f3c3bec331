import fc from "fast-check";
import { expect, test } from "vitest";
import { findBreaks } from "../../../codegen/breaking/breaking.js";
import { compile } from "../../../codegen/compile.js";
import { arbitrarySchema } from "../../support/arbitrary-schema.js";
import { arbitraryValue } from "../../support/arbitrary-value.js";
import { compileText } from "../../support/compile.js";
import { generate } from "../../support/generate.js";
import { edit, meaning, type Pick, plainEdits, reusingEdits } from "./edits.js";
import { codecs, rulesForOthers, withPeers } from "./peers.js";

const seed = Number(process.env.SEED ?? 11);
const attempts = 80;

/** Every declared type gets a method, and each method has a request only or a response only. */
function oneWay(text: string, part: string): string {
  const declared = [...text.matchAll(/^(?:enum|type|message|union) (\w+)/gm)].map(
    ([, name]) => `  rpc use${name}(${name}): _\n`,
  );
  return text
    .replace(/\}\n$/, `${declared.join("")}}\n`)
    .replace(/^( {2}rpc \w+)\((.*)\): .*/gm, part === "request" ? "$1($2)" : "$1(): $2");
}

const methodsOf = (text: string) => compileText(text).files[0].declarations.at(-1).methods;

const runs = ["request", "response"].flatMap((part) =>
  [["json"], ["binary"], [...codecs]].map((used) => ({ part, used })),
);

// Only a verdict of safe can be wrong in the way that matters. So each run piles up random edits, keeps those that the
// checker passes, and then sends values of every type between the first version and the last.
test.each(runs.map((run, index) => ({ ...run, seed: seed * runs.length + index })))(
  "no edit that is called safe for a $part in $used breaks it",
  async ({ part, used, seed }) => {
    const before = oneWay(fc.sample(arbitrarySchema(4), { seed, numRuns: 1 })[0], part);
    const baseline = compileText(before);
    const choices = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: attempts * 8 });
    const pick: Pick = (items) => items[choices.pop() % items.length];
    const edits = used.length > 1 ? [...plainEdits, ...reusingEdits] : plainEdits;

    let after = before;
    const verdicts = { safe: 0, breaking: 0 };
    for (let attempt = 0; attempt < attempts; attempt++) {
      const candidate = edit(after, edits, pick, 100 + attempt);
      const { schema } = compile([{ path: "test.rpc", content: candidate }]);
      if (schema === undefined || candidate === after) continue;
      const harms = findBreaks({ before: baseline, after: schema }, false).some(
        ({ rule, codecs }) => !rulesForOthers.includes(rule) && codecs.some((codec) => used.includes(codec)),
      );
      verdicts[harms ? "breaking" : "safe"]++;
      if (!harms) after = candidate;
    }
    expect(Math.min(verdicts.safe, verdicts.breaking)).toBeGreaterThan(3);

    const [older, newer] = await Promise.all([before, after].map((text) => generate(text)));
    const [written, read] = (part === "request" ? [before, after] : [after, before]).map(methodsOf);
    let inTransit: unknown;
    const handler = (request: unknown) => {
      if (part === "response") return inTransit;
      inTransit = request;
    };
    const handlers = Object.fromEntries(written.map(({ name }) => [name, handler]));
    for (const codec of used) {
      await withPeers({ Client: older.SClient, service: newer.S, handlers, codec }, async (client) => {
        for (const [index, { name, [part]: type }] of written.entries()) {
          for (const value of fc.sample(arbitraryValue(type, {}, 2), { seed, numRuns: 8 })) {
            inTransit = part === "response" ? value : undefined;
            const arrived = await (part === "response"
              ? client[name]()
              : client[name](value).then(() => inTransit)
            ).catch(String);
            expect(arrived, `${name} in ${codec}, from\n${before}\nto\n${after}`).toEqual(
              meaning(value, type, read[index][part]),
            );
          }
        }
      });
    }
  },
);
