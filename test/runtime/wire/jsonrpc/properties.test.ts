import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { arbitrarySchema } from "../../../support/arbitrary-schema.js";
import { arbitraryValue } from "../../../support/arbitrary-value.js";
import { compileText } from "../../../support/compile.js";
import { generate } from "../../../support/generate.js";
import { testConnect, testServer } from "../../../support/peers.js";

const seed = Number(process.env.SEED ?? 5);
const schemas = fc.sample(arbitrarySchema(12), { seed, numRuns: 4 });

describe.each(schemas.map((text, index) => ({ text, index })))("random schema $index", async ({ text }) => {
  const { S, SClient } = await generate(text);
  const { methods } = compileText(text).files[0].declarations.at(-1);

  test.each(["jsonrpc", "jsonrpc-1.0"])("every value survives as params and as a result on %s", async (wire) => {
    const server = testServer();
    server.add(S, Object.fromEntries(methods.map(({ name }) => [name, (request: unknown) => request])));
    const client = new SClient(await testConnect(await server.listen("tcp://127.0.0.1:0", { wire }), { wire }));
    for (const { name, request } of methods) {
      const values = fc.sample(arbitraryValue(request), { seed, numRuns: 12 });
      expect(await Promise.all(values.map((value) => client[name](value))), `${name} of\n${text}`).toEqual(values);
    }
  });
});
