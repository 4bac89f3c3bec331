import { expect, test } from "vitest";
import { testConnect, testServer } from "../../support/peers.js";
import { findings, generateEach, outcome } from "./peers.js";

const taking = (fields: string) => `message A { ${fields} }\nservice S { rpc m(A) }`;
const original = taking("a?: int = 1, b?: int = 3");
const sent = { a: 1, b: 3 };
const requests = [
  { name: "the first field removed", after: taking("b?: int = 3"), arrives: { b: 1 }, shifts: true },
  {
    name: "a field put between",
    after: taking("a?: int = 1, b?: int = 3, c?: int = 2"),
    arrives: { a: 1, c: 3 },
    shifts: true,
  },
  { name: "the last field removed", after: taking("a?: int = 1"), arrives: { a: 1 }, shifts: false },
  { name: "a field put last", after: taking("c?: int = 4, a?: int = 1, b?: int = 3"), arrives: sent, shifts: false },
];
const responses = [
  {
    name: "an empty message to nothing",
    before: "message A {}\nservice S { rpc m(): A }",
    after: "service S { rpc m() }",
    sends: undefined,
    sees: { failed: "Invalid" },
  },
  {
    name: "raw bytes to a raw string",
    before: "service S { rpc m(): bytes }",
    after: "service S { rpc m(): string }",
    sends: "é",
    sees: { failed: "Invalid" },
  },
];
const texts = [
  original,
  ...requests.map(({ after }) => after),
  ...responses.flatMap(({ before, after }) => [before, after]),
];
const generated = await generateEach(texts);

async function clientOf(before: string, after: string, m: (request: unknown) => unknown) {
  const server = testServer();
  server.add(generated[texts.indexOf(after)].service, { m });
  const address = await server.listen("tcp://127.0.0.1:0", { wire: "jsonrpc" });
  return new generated[texts.indexOf(before)].Client(
    await testConnect(address, { wire: "jsonrpc", positionalParams: true }),
  );
}

const harms = (before: string, after: string) =>
  findings(before, after, false).filter(({ severity }) => severity !== "note");

test.each(requests)("positional params with $name", async ({ after, arrives, shifts }) => {
  const received = [];
  await (await clientOf(original, after, (request) => void received.push(request))).m(sent);
  expect(received).toEqual([arrives]);
  expect(harms(original, after)).toMatchObject(shifts ? [{ rule: "position-changed", codecs: ["json"] }] : []);
});

test.each(responses)(
  "a response changed from $name breaks JSON-RPC, and so JSON alone",
  async ({ before, after, sends, sees }) => {
    expect(await outcome((await clientOf(before, after, () => sends)).m())).toEqual(sees);
    expect(harms(before, after)).toMatchObject([{ rule: "type-changed", codecs: ["json"] }]);
  },
);
