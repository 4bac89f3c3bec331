import { describe, expect, test } from "vitest";
import { collect } from "../../support/peers.js";
import { codecs, findings, generateEach, outcome, withPeers } from "./peers.js";

const service = (body: string, declarations = "") => `${declarations}\nservice S { ${body} }`;
const throwing = (status: string) => service("rpc m() throws X", `status X = ${status}`);
const fails = (name: string) => ({ failed: name });

interface Case {
  name: string;
  before: string;
  after: string;
  /** For old clients of the new server. With the versions exchanged, `undone` is given for old servers. */
  rule?: string;
  undone?: string;
  /** The new server's handlers, and what the old client does and sees. */
  handlers: (version) => object;
  call?: (client) => Promise<unknown>;
  sees: unknown;
}

const raise = (letter: string, details?: unknown) => (version) => ({
  m() {
    throw new (version.status(letter))(details);
  },
});
const caught = (client) =>
  client
    .m()
    .catch(({ name, details }) => ({ name: name.replace(/\d+$/, ""), ...(name !== "UnknownStatus" && { details }) }));
const returning = (value?: unknown) => () => ({ m: () => value });

const cases: Case[] = [
  {
    name: "a method removed",
    before: service("rpc m(); rpc n()"),
    after: service("rpc n()"),
    rule: "method-removed",
    undone: "method-added",
    handlers: () => ({}),
    sees: fails("UnknownMethod"),
  },
  {
    name: "a method added",
    before: service("rpc m(): int"),
    after: service("rpc m(): int; rpc n()"),
    handlers: returning(1),
    sees: 1,
  },
  {
    name: "a method renamed",
    before: service("rpc m()"),
    after: service("rpc n()"),
    rule: "method-removed",
    undone: "method-added",
    handlers: () => ({}),
    sees: fails("UnknownMethod"),
  },
  {
    name: "a method renamed behind @name",
    before: service("rpc m(): int"),
    after: service('rpc n(): int @name("S.m")'),
    handlers: () => ({ n: () => 1 }),
    sees: 1,
  },
  {
    name: "a method renamed behind @alias",
    before: service("rpc m(): int"),
    after: service('rpc n(): int @alias("S.m")'),
    handlers: () => ({ n: () => 1 }),
    sees: 1,
  },
  {
    name: "a service renamed behind @alias, whose method has changed",
    before: service("rpc m(): int"),
    after: 'service S @name("v2") @alias("S") { rpc m(): string }',
    rule: "type-changed",
    handlers: returning("text"),
    sees: fails("Invalid"),
  },
  {
    name: "a service's wire name",
    before: service("rpc m()"),
    after: 'service S @name("v2") { rpc m() }',
    rule: "method-removed",
    undone: "method-added",
    handlers: returning(),
    sees: fails("UnknownMethod"),
  },
  {
    name: "a response made a stream",
    before: service("rpc m(): int"),
    after: service("rpc m(): stream int"),
    rule: "method-kind-changed",
    handlers: returning([1, 2]),
    sees: fails("Unsupported"),
  },
  {
    name: "a stream made a response",
    before: service("rpc m(): stream int"),
    after: service("rpc m(): int"),
    rule: "method-kind-changed",
    handlers: returning(1),
    call: (client) => collect(client.m()),
    sees: fails("Unsupported"),
  },
  {
    name: "a request made a stream",
    before: service("rpc m(int)"),
    after: service("rpc m(stream int)"),
    rule: "method-kind-changed",
    handlers: returning(),
    call: (client) => client.m(1),
    sees: fails("Unsupported"),
  },
  {
    name: "a stream's items",
    before: service("rpc m(): stream int32"),
    after: service("rpc m(): stream int"),
    rule: "type-changed",
    handlers: returning([2 ** 40]),
    call: (client) => collect(client.m()),
    sees: fails("Invalid"),
  },
  {
    name: "a request with nothing required added",
    before: service("rpc m(): int"),
    after: service("rpc m(A): int", "message A { a?: int = 1, b: int[] = 2 }"),
    handlers: () => ({ m: ({ a = 7 }) => a }),
    sees: 7,
  },
  {
    name: "a required request added",
    before: service("rpc m()"),
    after: service("rpc m(A)", "message A { at: timestamp = 1 }"),
    rule: "type-changed",
    handlers: returning(),
    sees: fails("Invalid"),
  },
  {
    name: "a request removed",
    before: service("rpc m(int): int"),
    after: service("rpc m(): int"),
    handlers: returning(1),
    call: (client) => client.m(5),
    sees: 1,
  },
  {
    name: "a response added",
    before: service("rpc m()"),
    after: service("rpc m(): int"),
    handlers: returning(1),
    sees: undefined,
  },
  {
    name: "a response removed",
    before: service("rpc m(): timestamp"),
    after: service("rpc m()"),
    rule: "type-changed",
    handlers: returning(),
    sees: fails("Invalid"),
  },
  {
    name: "a status's number",
    before: throwing("4001"),
    after: throwing("4002"),
    rule: "status-number-changed",
    handlers: raise("X"),
    call: caught,
    sees: { name: "UnknownStatus" },
  },
  {
    name: "a status's name",
    before: throwing("4001: string"),
    after: service("rpc m() throws Y", "status Y = 4001: string"),
    handlers: raise("Y", "why"),
    call: caught,
    sees: { name: "X", details: "why" },
  },
  {
    name: "a status's details",
    before: throwing("4001 { at: timestamp = 1 }"),
    after: throwing("4001 {}"),
    rule: "required-field-removed",
    undone: "required-field-added",
    handlers: raise("X", {}),
    sees: fails("Invalid"),
  },
  {
    name: "a status added",
    before: service("rpc m()"),
    after: throwing("4001"),
    rule: "status-added",
    undone: "status-removed",
    handlers: raise("X"),
    sees: fails("UnknownStatus"),
  },
  {
    name: "a status no longer thrown",
    before: throwing("4001"),
    after: service("rpc m()"),
    handlers: returning(),
    sees: undefined,
  },
];

const reserving = ["a?: int = 1", 'reserved 1, "a"', "b?: sint32 = 1", "a?: string = 2"];
const extra = [
  ...reserving.map((body) => service("rpc m(A): A", `message A { ${body} }`)),
  service("rpc m() @idempotent"),
  service("rpc m()"),
];
const generated = await generateEach([...extra, ...cases.flatMap(({ before, after }) => [before, after])]);

const verdicts = (before: string, after: string, party: string) =>
  findings(before, after)
    .filter(({ breaks }) => breaks.includes(party))
    .map(({ rule, codecs }) => ({ rule, codecs }));

describe.each(codecs)("in %s", (codec) => {
  test.each(cases.map((one, index) => ({ ...one, index })))(
    "$name",
    async ({ index, before, after, rule, undone = rule, handlers, call = (client) => client.m(), sees }) => {
      const [{ Client }, newer] = generated.slice(extra.length + 2 * index);
      const peers = { Client, service: newer.service, handlers: handlers(newer), codec };
      expect(await withPeers(peers, (client) => outcome(call(client)))).toEqual(sees);
      expect(verdicts(before, after, "old-client")).toEqual(rule ? [{ rule, codecs }] : []);
      expect(verdicts(after, before, "old-server")).toEqual(undone ? [{ rule: undone, codecs }] : []);
    },
  );

  test("reusing what is reserved breaks the release before the baseline", async () => {
    const reuse = codec === "binary" ? 2 : 3;
    let received: unknown;
    const m = (request: unknown) => {
      received = request;
      return {};
    };
    const peers = { Client: generated[0].Client, service: generated[reuse].service, handlers: { m }, codec };
    const result = await withPeers(peers, (client) => outcome(client.m({ a: 1 })));
    expect(received ?? result).toEqual(codec === "binary" ? { b: -1 } : fails("Invalid"));
    const errors = findings(extra[1], extra[reuse], false).filter(({ severity }) => severity === "error");
    expect(errors).toMatchObject([{ rule: "reserved-reused", codecs: [codec] }]);
  });

  test("a client that believes in @idempotent runs a handler twice", async () => {
    const runsFor = async ({ Client }) => {
      let runs = 0;
      const m = async (call) => void (++runs === 1 && (await call.connection.close({ graceMs: 0 })));
      await withPeers({ Client, service: generated[5].service, handlers: { m }, codec }, (client) =>
        outcome(client.m()),
      );
      return runs;
    };
    expect([await runsFor(generated[4]), await runsFor(generated[5])]).toEqual([2, 1]);
    expect(verdicts(extra[4], extra[5], "old-client")).toEqual([{ rule: "idempotent-changed", codecs }]);
    expect(verdicts(extra[5], extra[4], "old-client")).toEqual([]);
  });
});
