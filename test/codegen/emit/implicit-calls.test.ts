import { setImmediate } from "node:timers/promises";
import { format, inspect } from "node:util";
import { expect, test } from "vitest";
import { generate } from "../../support/generate.js";
import { collect, testConnect, testServer } from "../../support/peers.js";

const shapes = {
  Text: "(string): string",
  Bare: "(): string",
  Whole: "(Note): string",
  Flow: "(string): stream string",
};
const api = await generate(`
  message Note { text?: string = 1 }
  ${Object.entries(shapes)
    .map(
      ([name, shape]) =>
        `service ${name} { rpc toJSON${shape}, rpc toString(): string, rpc valueOf(): int, rpc then() }`,
    )
    .join("\n")}`);

async function clientOf(name: string) {
  const calls: string[] = [];
  const note = (call, next) => {
    calls.push(call.name);
    return next();
  };
  const server = testServer({ interceptors: [note] });
  const toJSON = (request) => (name === "Flow" ? [request] : typeof request === "string" ? request : "answer");
  server.add(api[name], { toJSON, toString: () => "text", valueOf: () => 7, then$() {} });
  return { calls, client: new api[`${name}Client`](await testConnect(server)) };
}

test.each(Object.keys(shapes))("serializing, printing or awaiting a client of %s sends nothing", async (name) => {
  const { calls, client } = await clientOf(name);
  expect(JSON.stringify([client, { client }])).toBe('[{},{"client":{}}]');
  expect([`${client}`, String(client), format("%s", client), [client].join()]).toEqual(
    Array(4).fill(`[object ${name}Client]`),
  );
  expect([Number(client), inspect(client), (await client) === client]).toEqual([Number.NaN, `${name}Client {}`, true]);
  await setImmediate();
  expect([await client.toString(), await client.valueOf()]).toEqual(["text", 7]);
  expect(calls).toEqual([`${name}.toString`, `${name}.valueOf`]);
});

test("a method called toJSON can still be called, awaited or not", async () => {
  const [text, bare, whole, flow] = await Promise.all(Object.keys(shapes).map(clientOf));
  expect(await Promise.all([text.client.toJSON(""), bare.client.toJSON(), whole.client.toJSON({})])).toEqual([
    "",
    "answer",
    "answer",
  ]);
  expect(await collect(flow.client.toJSON("item"))).toEqual(["item"]);
  expect(await text.client.toJSON("\ud800").catch(({ name }) => name)).toBe("Invalid");
  text.client.toJSON("unheeded");
  await expect.poll(() => text.calls).toEqual(["Text.toJSON", "Text.toJSON"]);
});

test("a client works behind a proxy that wraps all that it reads, and when frozen", async () => {
  const { client } = await clientOf("Text");
  const wrap = (value) =>
    typeof value === "object"
      ? new Proxy(value, { get: (target, key, self) => wrap(Reflect.get(target, key, self)) })
      : value;
  expect(await wrap(client).toString()).toBe("text");
  expect(await wrap(Object.freeze(client)).valueOf()).toBe(7);
  expect(Object.keys(client)).toEqual([]);
});
