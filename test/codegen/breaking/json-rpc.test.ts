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

test("@bareParams and @jsonRpc break JSON-RPC, and so JSON alone", async () => {
  const [before, after] = ["", " @bareParams"].map((bare, index) => {
    return `status X = 4001 @jsonRpc(${-index})\nservice S { rpc m(int[]) throws X${bare}; rpc n() throws X }`;
  });
  const [older, newer] = await generateEach([before, after]);
  const server = testServer();
  server.add(newer.service, { m() {}, n: () => Promise.reject(new (newer.status("X"))()) });
  const client = new older.Client(await testConnect(await server.listen("http://127.0.0.1:0")));
  expect([await outcome(client.m([1])), await outcome(client.n())]).toEqual([
    { failed: "Invalid" },
    { failed: "UnknownStatus" },
  ]);
  expect(harms(before, after)).toMatchObject([
    { rule: "json-rpc-code-changed", codecs: ["json"] },
    { rule: "bare-params-changed", codecs: ["json"] },
  ]);
});

test("a changed default or a removed alias reaches a caller that is not generated", async () => {
  const [before, after] = [
    'message A { a: int = 1 @default(10) }\nservice S { rpc m(A): A @alias("old") }',
    "message A { a: int = 1 @default(20) }\nservice S { rpc m(A): A }",
  ];
  const answers = [];
  for (const { service } of await generateEach([before, after])) {
    const server = testServer();
    server.add(service, { m: (request) => request });
    const connection = await testConnect(await server.listen("http://127.0.0.1:0"));
    const [{ payload }, { status }] = [await connection.dispatch("S.m", "{}"), await connection.dispatch("old", "{}")];
    answers.push([JSON.parse(Buffer.from(payload).toString()).a, status]);
  }
  expect(answers).toEqual([
    [10, 200],
    [20, 400],
  ]);
  expect(harms(before, after)).toMatchObject([
    { rule: "default-changed", severity: "warning" },
    { rule: "alias-removed", severity: "error" },
  ]);
});

test("a changed @grpc code is a warning", () => {
  const [before, after] = ["", '@grpc("NOT_FOUND")'].map(
    (code) => `status X = 4001 ${code}\nservice S { rpc m() throws X }`,
  );
  expect(harms(before, after)).toMatchObject([{ rule: "grpc-code-changed", severity: "warning" }]);
  expect(harms(before, before.replace("4001", '4001 @grpc("FAILED_PRECONDITION")'))).toEqual([]);
});
