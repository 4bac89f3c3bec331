import fc from "fast-check";
import { expect, test } from "vitest";
import { arbitraryValue } from "../../../support/arbitrary-value.js";
import { SEED } from "../../../support/chance.js";
import { compileText } from "../../../support/compile.js";
import { generate } from "../../../support/generate.js";
import { failureOf, testConnect, testServer } from "../../../support/peers.js";
import { eventually } from "../../../support/till.js";
import {
  defineSlice,
  defineStruct,
  fields,
  header,
  Id,
  int,
  loneValue,
  REQUEST,
  scriptedClient,
  structValue,
  text,
  uint,
} from "./support.js";

const wire = "gob";
const schema = `
  enum Stage { open = 0; "in-progress" = 1 }
  enum Level @jsonNumber { low = 0; high = 5 }
  type Owner = string @min(1) @max(5) @brand
  type Wild = float64 @nonFinite
  message Tree { label: string = 1; children: Tree[] = 2; next?: Tree = 3 }
  message All {
    flag: bool = 1; count: int = 2; small: sint32 = 3; size: uint32 = 4; big: int64 = 5; huge: uint64 = 6
    single: float32 = 7; wild: Wild = 8; text: string = 9; data: bytes = 10; at: timestamp = 11
    stage: Stage = 12; level: Level = 13; owner: Owner = 14; maybe?: int = 15; note: string | null = 16
    grid: int64[][] = 17; byId: map<uint64, Tree> = 18; byName: map<string, timestamp[]> = 19; tree: Tree = 20
    limit: int = 21 @default(20); tags?: string[] = 22; constructor: bool = 23
    oneof pick { number: int = 24; word: string = 25 }
  }
  message Some { count: int = 1 @max(9); stage: Stage = 2; id: bytes = 3; limit: int = 4 @default(20); at: timestamp = 5; tree: Tree = 6 }
  service Echo { rpc all(All): All; rpc some(Some) @name("some") }`;
const { Echo, EchoClient } = await generate(schema);

function echoServer(options = {}) {
  const [server, seen] = [testServer(options), []];
  server.add(Echo, { all: (all) => all, some: (some) => void seen.push(some) });
  return { server, seen };
}

test("random values of every type arrive as they were sent", async () => {
  const echo = new EchoClient(await testConnect(echoServer().server, { wire }));
  const all = compileText(schema).files[0].declarations.find(({ name }) => name === "All");
  for (const value of fc.sample(arbitraryValue(all), { seed: SEED, numRuns: 200 }))
    expect(await echo.all(value)).toEqual(value);
});

const zeros = {
  count: 0,
  stage: "open",
  id: new Uint8Array(),
  limit: 20,
  at: new Date("0001-01-01T00:00:00Z"),
  tree: { label: "", children: [] },
};
const some = (members, ...values) => defineStruct(65, members) + structValue(65, ...values);
/** A definition in the middle of a message, which has no length of its own. */
const bare = (definition) => definition.slice(1);
const pair = defineStruct(66, { X: Id.int, Y: Id.interface });

test.each([
  ["zeros, which Go leaves out", some({ Count: Id.int, Limit: Id.int }), {}],
  ["a field by its JSON name before its capital", some({ Count: Id.int, count: Id.int }, int(1), int(2)), { count: 2 }],
  ["an unsigned integer as a signed one", some({ Count: Id.uint }, uint(7)), { count: 7 }],
  ["an enum from its number", some({ Stage: Id.int }, int(1)), { stage: "in-progress" }],
  [
    "bytes from an array",
    defineSlice(66, Id.uint) + some({ Id: 66 }, `\x02${uint(1)}${uint(255)}`),
    { id: Uint8Array.of(1, 255) },
  ],
  [
    "past unknown fields of every kind",
    defineSlice(66, Id.string) +
      some(
        { A: Id.complex, B: 66, C: Id.float, D: Id.interface, Count: Id.int },
        "\x01\x02",
        `\x01${text("b")}`,
        "\xfe\x31\x40",
        "\0",
        int(3),
      ),
    { count: 3 },
  ],
  [
    "past an interface that ends its message to define a type, and holds one that defines another",
    defineStruct(65, { Any: Id.interface, Count: Id.int }) +
      text(`${int(65)}\x01${text("main.Pair")}${bare(pair)}`) +
      text(
        `${int(66)}${text(`\x02${text("[]int")}${bare(defineSlice(67, Id.int))}`)}${text(`${int(67)}${text(`\0\x01${int(5)}`)}\0`)}\x01${int(4)}\0`,
      ),
    { count: 4 },
  ],
])("reads %s", async (_what, bytes, expected) => {
  for (const size of [Infinity, 1]) {
    const { server, seen } = echoServer();
    await (await scriptedClient(server)).say(REQUEST + header("some") + bytes, size);
    await eventually(() => expect(seen).toEqual([{ ...zeros, ...expected }]));
  }
});

const tree = defineStruct(66, { Label: Id.string, Children: 67, Next: 66 }) + defineSlice(67, 66);

test.each([
  ["count: must be an integer, but is a string", some({ Count: Id.string }, text("1"))],
  ["count: must be at most 9", some({ Count: Id.int }, int(10))],
  ["count: must be an integer from", some({ Count: Id.int }, int(-(2n ** 53n) - 1n))],
  ["stage: must be one of", some({ Stage: Id.string })],
  ["at: must be a time.Time, but is a []byte", some({ At: Id.bytes }, text("x"))],
  ["tree.label: must be valid UTF-8", tree + some({ Tree: 66 }, fields(text("\xff")))],
  ["tree.children: is cut short", tree + some({ Tree: 66 }, fields(undefined, uint(2 ** 40)))],
  ["is nested deeper than maxDepth (10)", tree + some({ Tree: 66 }, "\x03".repeat(5000) + "\0".repeat(5001))],
  [
    "is nested deeper than maxDepth (10)",
    tree + some({ Count: Id.int, Other: 66 }, undefined, "\x03".repeat(5000) + "\0".repeat(5001)),
  ],
  [
    "makes more objects than maxObjects (50)",
    tree + some({ Tree: 66 }, fields(undefined, uint(100) + "\0".repeat(100))),
  ],
  ["is of a type that was never defined", some({ Count: Id.int, Other: 99 }, undefined, "\0")],
  ["has a field that its type does not", some({ Count: Id.int }, undefined, int(1))],
  ["give Go's names with @json", some({ UserID: Id.int }, int(1))],
  ["must be a struct, but is an integer", loneValue(Id.int, int(1))],
])("answers Invalid, and keeps the link: %s", async (message, bytes) => {
  const { server, seen } = echoServer({ maxDepth: 10, maxObjects: 50 });
  const peer = await scriptedClient(server);
  await peer.say(REQUEST + header("some") + bytes + header("some", 1) + defineStruct(70, {}) + structValue(70));
  await eventually(() => expect(seen).toEqual([zeros]));
  await eventually(() => expect(peer.heard).toContain("Invalid [65422]"));
  expect(peer.heard).toContain(message);
});

test.each([
  ["rpc bad(Bad)", "inner: Inner[] = 1", "inner[].extra in the request of S.bad: it is json"],
  ["rpc bad(): Bad", "event?: Event = 1", "event in the response of S.bad: it is a union"],
  ["rpc bad(Bad)", "items: (int | null)[] = 1", "items[] in the request of S.bad: only a field can be null"],
  ["rpc bad(): Fine | null", "", "the response of S.bad: only a field can be null"],
  ["rpc bad(Bad)", "owner?: string | null = 1", "owner in the request of S.bad: null and absent are both nil in Go"],
  ["rpc bad(Bad)", "n: int | null = 1 @default(3)", "n in the request of S.bad: null and absent are both nil in Go"],
  [
    "rpc bad(Bad)",
    'name: string = 1 @json("first-name")',
    "first-name in the request of S.bad: no field of a Go struct can have that name; give it @json",
  ],
  ["rpc bad(Bad)", 'a: int = 1; b: int = 2 @json("A")', "A in the request of S.bad: another field is A in Go too"],
])("%s with %s is Unsupported at either end, before anything runs", async (method, members, message) => {
  const { S, SClient } = await generate(`
    message Fine {}
    message Inner { extra: json = 1 }
    union Event { fine: Fine = 1 }
    message Bad { ${members} }
    service S { ${method} }`);
  const [server, ran] = [testServer(), []];
  server.add(S, { bad: () => ran.push("bad") });
  const connection = await testConnect(server, { wire });
  const request = { inner: [], items: [], name: "", a: 0, b: 0 };
  const client = new SClient(connection);
  const sent = await failureOf(method.includes("(Bad)") ? client.bad(request) : client.bad());
  expect(sent).toMatchObject({ name: "Unsupported", message: `gob cannot carry ${message}` });
  const { status, payload } = await connection.dispatch("S.bad");
  expect([status, JSON.parse(Buffer.from(payload).toString()).message, ran]).toEqual([sent.status, sent.message, []]);
});
