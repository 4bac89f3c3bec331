import { describe, expect, test } from "vitest";
import { calcServer, post, rawClient, request, result, withLength } from "../../../support/jsonrpc.js";

const error = (code: number, message: string, id: unknown = null) => ({ jsonrpc: "2.0", error: { code, message }, id });
const parseError = error(-32700, "Parse error");
const invalidRequest = error(-32600, "Invalid Request");

/** The examples of section 7 of the JSON-RPC 2.0 specification: what is sent, the answer, and the notifications. */
const examples: [string, unknown, unknown[]?][] = [
  ['{"jsonrpc": "2.0", "method": "subtract", "params": [42, 23], "id": 1}', result(1, 19)],
  ['{"jsonrpc": "2.0", "method": "subtract", "params": [23, 42], "id": 2}', result(2, -19)],
  ['{"jsonrpc": "2.0", "method": "subtract", "params": {"subtrahend": 23, "minuend": 42}, "id": 3}', result(3, 19)],
  ['{"jsonrpc": "2.0", "method": "subtract", "params": {"minuend": 42, "subtrahend": 23}, "id": 4}', result(4, 19)],
  ['{"jsonrpc": "2.0", "method": "update", "params": [1,2,3,4,5]}', undefined, [[1, 2, 3, 4, 5]]],
  ['{"jsonrpc": "2.0", "method": "foobar"}', undefined],
  ['{"jsonrpc": "2.0", "method": "foobar", "id": "1"}', error(-32601, "Method not found", "1")],
  ['{"jsonrpc": "2.0", "method": "foobar, "params": "bar", "baz]', parseError],
  ['{"jsonrpc": "2.0", "method": 1, "params": "bar"}', invalidRequest],
  [
    `[
      {"jsonrpc": "2.0", "method": "sum", "params": [1,2,4], "id": "1"},
      {"jsonrpc": "2.0", "method"
    ]`,
    parseError,
  ],
  ["[]", invalidRequest],
  ["[1]", [invalidRequest]],
  ["[1,2,3]", [invalidRequest, invalidRequest, invalidRequest]],
  [
    `[
      {"jsonrpc": "2.0", "method": "sum", "params": [1,2,4], "id": "1"},
      {"jsonrpc": "2.0", "method": "notify_hello", "params": [7]},
      {"jsonrpc": "2.0", "method": "subtract", "params": [42,23], "id": "2"},
      {"foo": "boo"},
      {"jsonrpc": "2.0", "method": "foo.get", "params": {"name": "myself"}, "id": "5"},
      {"jsonrpc": "2.0", "method": "get_data", "id": "9"}
    ]`,
    [
      result("1", 7),
      result("2", 19),
      invalidRequest,
      error(-32601, "Method not found", "5"),
      result("9", ["hello", 5]),
    ],
    [7],
  ],
  [
    `[
      {"jsonrpc": "2.0", "method": "notify_sum", "params": [1,2,4]},
      {"jsonrpc": "2.0", "method": "notify_hello", "params": [7]}
    ]`,
    undefined,
    [[1, 2, 4], 7],
  ],
];

describe.each(examples)("%s", (text, answer, notifications = []) => {
  test("over HTTP", async () => {
    const { server, seen } = calcServer();
    const response = await post(await server.listen("http://127.0.0.1:0"), text);
    const body = await response.text();
    expect([response.status, body && JSON.parse(body)]).toEqual(answer ? [200, answer] : [204, ""]);
    expect(seen).toEqual(notifications);
  });

  test.each([
    ["jsonrpc", (message: string) => `${message.replaceAll("\n", "")}\n`],
    ["jsonrpc-lsp", withLength],
  ])("on the wire %s", async (wire, frame) => {
    const { server, seen } = calcServer();
    const peer = await rawClient(await server.listen("tcp://127.0.0.1:0", { wire }));
    peer.socket.write(frame(text) + frame(request("last", "sum", [])));
    if (answer) expect(await peer.next()).toEqual(answer);
    expect(await peer.next()).toEqual(result("last", 0));
    expect(seen).toEqual(notifications);
  });
});

async function asker() {
  const { server, seen } = calcServer();
  const handle = await server.fetchHandler();
  const headers = { "content-type": "application/json" };
  const text = async (body) =>
    (await handle(new Request("http://localhost", { method: "POST", headers, body }))).text();
  const ask = async (method: string, params?: unknown) => JSON.parse(await text(request(1, method, params)));
  return { text, ask, seen };
}

test.each(["0", '""', "1", '"1"', "null", "-0", "1.50", "1e400", "9007199254740993", "123456789012345678901234567890"])(
  "the id %s is echoed exactly",
  async (id) => {
    const { text } = await asker();
    const sent = `{"params":{"id":5},"id" : ${id} ,"jsonrpc":"2.0","method":"get_data"}`;
    const answer = `{"jsonrpc":"2.0","id":${id},"result":["hello",5]}`;
    expect(await text(sent)).toBe(answer);
    expect(await text(`[${sent},${sent.replace('"id" ', '"\\u0069d"')}]`)).toBe(`[${answer},${answer}]`);
  },
);

test.each([
  ['{"jsonrpc":"2.0","method":"sum","params":5,"id":7}', 7],
  ['{"jsonrpc":"2.0","method":"sum","params":null,"id":7}', 7],
  ['{"jsonrpc":"3.0","method":"sum","id":7}', 7],
  ['{"jsonrpc":2,"method":"sum","id":7}', 7],
  ['{"jsonrpc":"2.0","id":7}', 7],
  ['{"jsonrpc":"2.0","method":"sum","id":true}', null],
  ['{"jsonrpc":"2.0","method":"sum","id":{}}', null],
  ['{"method":"sum","params":[]}', null],
  ["null", null],
  ['"text"', null],
])("%s is an invalid request", async (text, id) => {
  expect(JSON.parse(await (await asker()).text(text))).toEqual({ ...invalidRequest, id });
});

test.each(["", "[1,]", "[,]", "[1:2]", "[1}", "[1]x", "[\u00a01]", "{\ufeff}", Buffer.from('"\xff"', "latin1")])(
  "%j is a parse error",
  async (text) => {
    expect(JSON.parse(await (await asker()).text(text))).toEqual(parseError);
  },
);

test("each status has its code, and a handler's failure stays private", async () => {
  const { ask } = await asker();
  const issues = [{ path: "subtrahend", message: "is required" }];
  expect((await ask("subtract", [1])).error).toEqual({
    code: -32602,
    message: "Invalid params",
    data: { message: "subtrahend: is required", issues },
  });
  expect((await ask("subtract", [1001, 1])).error).toEqual({ code: 4001, message: "Overflow", data: { limit: 1000 } });
  expect((await ask("fail", ["jam"])).error).toEqual({ code: 4002, message: "Jammed" });
  expect((await ask("fail", ["deny"])).error).toMatchObject({ code: 65403, message: "Not for you" });
  expect((await ask("fail", ["crash"])).error).toEqual({ code: -32603, message: "Internal error" });
  expect((await ask("count", [1])).error.code).toBe(65501);
  expect((await ask("")).error.code).toBe(-32601);
  expect(await ask("fail", ["not at all"])).toEqual(result(1, null));
  expect(await ask("notify_hello", [1])).toEqual(result(1, null));
});

test.each([
  ["subtract", [{ minuend: 5, subtrahend: 3 }], 2],
  ["subtract", [5, 3, "from a newer caller"], 2],
  ["sum", [[1, 2]], 3],
  ["sum", [4], 4],
  ["search", undefined, {}],
  ["search", [null, "a"], { text: "a" }],
  ["search", [{ from: 1 }], { range: { from: 1 } }],
  ["search", [{ text: "a" }], { text: "a" }],
  ["search", [{ range: { to: 2 } }], { range: { to: 2 } }],
  ["box", [{ value: 1 }], { value: { value: 1 } }],
  ["echo", [null], null],
  ["echo", { a: 1 }, { a: 1 }],
])("%s reads the params %j", async (method, params, value) => {
  expect(await (await asker()).ask(method, params)).toEqual(result(1, value));
});

test("1.0 is answered in kind, and there a null id marks a notification", async () => {
  const { text, seen } = await asker();
  const ask = async (method, params, id: unknown = 0) => JSON.parse(await text(JSON.stringify({ method, params, id })));
  expect(await ask("subtract", [{ minuend: 5, subtrahend: 3 }])).toEqual({ id: 0, result: 2, error: null });
  expect(await ask("subtract", [5, 3], { any: [1] })).toEqual({ id: { any: [1] }, result: 2, error: null });
  expect((await ask("box", [{ value: 1 }])).result).toEqual({ value: 1 });
  expect(await ask("subtract", [1001, 3])).toEqual({ id: 0, result: null, error: 'Overflow [4001]: {"limit":1000}' });
  expect(await text('{"method":"notify_hello","params":[7],"id":null}')).toBe("");
  expect(seen).toEqual([7]);
});
