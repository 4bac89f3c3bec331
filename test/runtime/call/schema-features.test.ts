// What a schema's nulls, unions, aliases, codes and annotations do in a call.
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { RpcError, Status } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { generate } from "../../support/generate.js";
import { listening } from "../../support/jsonrpc.js";
import { collect, failureOf, testConnect, testServer } from "../../support/peers.js";
import { destinationOf, wires } from "../../support/till.js";
import { trackerSchema } from "../../support/tracker.js";

const { Issues, IssuesClient, NotFound, Throttled, scope, audited, Bare, BareClient, Rival } = await generate(`
  ${trackerSchema}
  service Bare {
    rpc rows(int[][]): int[][] @bareParams
    rpc counts(map<string, int>): map<string, int> @bareParams
    rpc any(json): json @bareParams
  }
  service Rival { rpc get() @name("Issues.get") }`);

const echo = (request: unknown) => request;
const handlers = {
  find(id: number) {
    if (id === 404) throw new NotFound("no such issue");
    if (id === 429) throw new Throttled({});
    return null;
  },
  watch: () => [],
  update: echo,
  add: (numbers: number[]) => numbers.reduce((a, b) => a + b, 0),
  record: echo,
};

async function served({ at = "tcp://127.0.0.1:0", wire, isPlain }, serverOptions = {}, options = {}) {
  const server = testServer(serverOptions);
  server.add(Issues, handlers);
  server.add(Bare, { rows: echo, counts: echo, any: echo });
  const address = await server.listen(at, { wire });
  const connection = await testConnect(destinationOf(address, isPlain), { wire, ...options });
  return { server, address, connection, issues: new IssuesClient(connection), bare: new BareClient(connection) };
}

const choices = [
  ...wires
    .filter(({ wire }) => wire === undefined)
    .flatMap((one) => ["binary", "json"].map((codec) => ({ ...one, codec }))),
  ...wires.filter(({ wire }) => wire !== undefined),
  { title: "JSON-RPC 1.0", wire: "jsonrpc-1.0" },
  { title: "LSP", wire: "jsonrpc-lsp" },
].map((one) => ({ ...one, title: `${one.title} ${one.codec ?? ""}` }));

describe.each(choices)("on the wire $title", ({ codec, ...choice }) => {
  test("a patch keeps absent, null and empty apart", async () => {
    const { issues } = await served(choice, {}, { codec });
    const patches = [{}, { assignee: null }, { labels: [] }, { title: "abc", assignee: null, labels: ["a"] }];
    expect(await Promise.all(patches.map((patch) => issues.update(patch)))).toStrictEqual(patches);
  });

  test("null, a union and bare params arrive, and so do statuses with their defaults", async () => {
    const { issues, bare } = await served(choice, {}, { codec });
    expect([await issues.find(1), await issues.add([1, 2]), await issues.add([])]).toEqual([null, 3, 0]);
    expect(await issues.record({ kind: "searched", limit: 0 })).toMatchObject({
      kind: "searched",
      limit: 0,
      owner: null,
    });
    expect([await bare.rows([[]]), await bare.counts({ a: 1 })]).toEqual([[[]], { a: 1 }]);
    for (const value of [null, [], [1], [{}], { a: 1 }]) expect(await bare.any(value)).toEqual(value);
    expect(await failureOf(issues.find(404))).toMatchObject({
      name: "NotFound",
      status: 4004,
      details: "no such issue",
    });
    expect(await failureOf(issues.find(429))).toMatchObject({ name: "Throttled", details: { seconds: 5 } });
  });
});

describe("on JSON-RPC", () => {
  const http = { at: "http://127.0.0.1:0", wire: "jsonrpc" };

  test("a caller from outside sees the declared code, and gives the request as params", async () => {
    const { address } = await served(http);
    const post = async (method: string, params: unknown) => {
      const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
      return (await fetch(address, { method: "POST", headers: { "content-type": "application/json" }, body })).json();
    };
    expect((await post("Issues.find", [404])).error).toEqual({
      code: -32002,
      message: "NotFound",
      data: "no such issue",
    });
    expect((await post("Issues.record", { kind: "closed-down" })).result).toEqual({ kind: "closed-down" });
    expect((await post("Bare.any", [1])).result).toEqual([1]);
    expect((await post("Issues.add", [[1, 2]])).error.code).toBe(-32602);
  });

  test("a bare request that params cannot hold is refused", async () => {
    const { bare } = await served(http);
    expect((await failureOf(bare.any(5))).message).toBe("JSON-RPC params must be an array or an object");
  });

  test("params by position refuse to send null for a field that is absent", async () => {
    const { issues } = await served(http, {}, { positionalParams: true });
    expect(await issues.update({ assignee: null })).toStrictEqual({ assignee: null });
    expect((await failureOf(issues.update({ labels: [] }))).issues).toMatchObject([{ path: "assignee" }]);
  });
});

describe.each(["jsonrpc", "jsonrpc-1.0"])("a code from @jsonRpc, on %s,", (wire) => {
  const codes = [-(2 ** 31), -32800, 0, Status.Ok, Status.TooLarge, Status.Denied, Status.Unavailable, 4001];
  const schema = `
    ${codes.map((code, index) => `status S${index} = ${4000 + index}: string @jsonRpc(${code})`).join("\n")}
    service Codes { rpc fail(int) throws ${codes.map((_code, index) => `S${index}`).join(", ")} }`;

  test("may be any number, and leaves a system error of that number as it is", async () => {
    const module = await generate(schema);
    const server = testServer();
    server.add(module.Codes, {
      fail: (index: number) => Promise.reject(index < 0 ? new RpcError(Status.Denied) : new module[`S${index}`]("why")),
    });
    const client = new module.CodesClient(await testConnect(await server.listen("http://127.0.0.1:0"), { wire }));
    for (const index of codes.keys()) {
      expect(await failureOf(client.fail(index))).toMatchObject({ name: `S${index}`, details: "why" });
    }
    expect((await failureOf(client.fail(-1))).name).toBe("Denied");
  });

  test("stands for the status where its number does not, and a foreign message for details that are text", async () => {
    const sent = [];
    const errors = [
      { code: -32002, message: "No such issue" },
      { code: 4004, message: "Disk full", data: "sda" },
    ];
    const foreign = createServer(async (request, response) => {
      const { id, params } = JSON.parse(await text(request));
      response.end(JSON.stringify({ jsonrpc: "2.0", id, error: errors[sent.push(params) - 1] ?? "no" }));
    });
    const issues = new IssuesClient(await testConnect(await listening(foreign), { wire }));
    expect(await failureOf(issues.find(1))).toMatchObject({ name: "NotFound", details: "No such issue" });
    expect(await failureOf(issues.find(1))).toMatchObject({ name: "UnknownStatus", status: 4004, details: "sda" });

    const event = { kind: "closed-down" };
    await failureOf(issues.record(event));
    expect(sent.at(-1)).toEqual(wire === "jsonrpc" ? event : [event]);
  });
});

describe("an alias", () => {
  test("shows its main name to interceptors where onConnect adds the handler", async () => {
    const seen = [];
    const server = testServer({
      onConnect: (link) => sleep(20).then(() => link.add(Issues, handlers)),
      interceptors: [(call, next) => seen.push(call.name) && next()],
    });
    const connection = await testConnect(await server.listen("tcp://127.0.0.1:0", { wire: "jsonrpc" }), {
      wire: "jsonrpc",
    });
    expect([(await connection.dispatch("Issues.get", "[1]")).status, seen]).toEqual([Status.Ok, ["Issues.find"]]);
  });

  test("is the same method to interceptors and statistics", async () => {
    const seen = [];
    const interceptor = (call, next) => {
      seen.push([call.name, scope.of(call)]);
      return next();
    };
    const { server, connection } = await served({}, { interceptors: [interceptor] }, { codec: "json" });
    const { payload } = await connection.dispatch("Issues.get", "1");
    expect([Buffer.from(payload).toString(), seen]).toEqual(["null", [["Issues.find", "issues:read"]]]);
    expect(Object.entries(server.stats()).filter(([, { calls }]) => calls > 0)).toMatchObject([
      ["Issues.find", { calls: 1 }],
    ]);
  });

  test("cannot be served twice, in either order", () => {
    const services = [
      [Issues, handlers],
      [Rival, { get() {} }],
    ];
    for (const [first, second] of [services, services.toReversed()]) {
      const server = testServer();
      server.add(...first);
      expect(() => server.add(...second)).toThrow('"Issues.get" is already being served.');
    }
  });
});

test("an annotation is read in a handler, and in an interceptor at either end", async () => {
  const seen = [];
  const note = (place: string, call) => seen.push([place, scope.of(call), audited.of(call)]);
  const at = (place: string) => ({ interceptors: [(call, next) => note(place, call) && next()] });
  const server = testServer(at("server"));
  server.add(Issues, { ...handlers, update: (patch, call) => note("handler", call) && patch });
  const connection = await testConnect(server, at("client"));
  await new IssuesClient(connection).update({});
  await new IssuesClient(connection).find(1);
  await connection.dispatch("nothing");
  expect(seen).toEqual([
    ...["client", "server", "handler"].map((place) => [place, "issues:write", true]),
    ...["client", "server"].map((place) => [place, "issues:read", undefined]),
    ...["client", "server"].map((place) => [place, undefined, undefined]),
  ]);
});

test("an imported annotation is told from its namesake, in a stream too", async () => {
  const { scope, Feed, FeedClient } = await generate({
    "a.rpc": `import { scope as needs } from "./b.rpc"
      annotation scope: string
      service Feed @scope("of a") { rpc watch(): stream string @needs("of b") }`,
    "b.rpc": "annotation scope: string",
  });
  const server = testServer();
  server.add(Feed, { watch: (call) => [scope.of(call)] });
  expect(await collect(new FeedClient(await testConnect(server)).watch())).toEqual(["of b"]);
});
