// The conversations of rpc2 v1.0.4 in both of its codecs, with one end or the other replaced by ours.
import { readFileSync } from "node:fs";
import { RpcError, Status } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { generate } from "../../../support/generate.js";
import { testConnect, testServer } from "../../../support/peers.js";
import { ScriptedPeer } from "../../../support/scripted-peer.js";
import { eventually } from "../../../support/till.js";
import { defineStruct, Id, loneValue, structValue, text, uint } from "./support.js";

const { Go, GoClient, Back, BackClient, OtherClient } = await generate(`
  message Args { a: int = 1 @json("A"); b: int = 2 @json("B") }
  service Go {
    rpc plus(Args): int @name("plus")
    rpc add(Args): int @name("add")
    rpc fail(Args): int @name("fail")
    rpc sum(int[]): int @name("sum") @bareParams
    rpc pos(Args): int @name("pos")
    rpc nilList(Args): int[] @name("nilList")
    notify note(string) @name("note")
  }
  service Back { rpc mult(Args): int @name("mult") }
  service Other { rpc nope(Args): int @name("nope") }`);

const args = { a: 1, b: 2 };
const plus = ({ a, b }) => a + b;
const said = (call) => call.catch(({ name, message }) => `${name}: ${message}`);
const system = (name, message) =>
  `${name} [${Status[name]}]: ${JSON.stringify({ message, issues: name === "Invalid" ? [{ path: "", message }] : undefined })}`;

function handlers(notes) {
  return {
    plus,
    pos: plus,
    async add(request, { connection }) {
      notes.push(await new BackClient(connection).mult({ a: 2, b: 3 }));
      await new GoClient(connection).note("from go");
      return plus(request);
    },
    fail: () => Promise.reject(new RpcError(Status.Denied, "divide by zero")),
    sum: (numbers) => numbers.reduce((sum, number) => sum + number),
    nilList: () => [],
    note: (note) => void notes.push(note),
  };
}

/** Makes a call that the schema does not have. */
const stray = (connection, method, changes, request) => connection["~call"]({ ...method, ...changes }, request);
const lost = expect.stringMatching(/^(ReadFailed|Unavailable): /);

/** What our client does to make each recording's calls, and what it then sees. */
const calls = [
  [async (go) => [await go.plus(args), await go.plus(args)], [3, 3]],
  [async (go, _connection, notes) => [await go.add(args), notes], [3, ["from go"]]],
  [(go) => go.note("from go client").then(() => go.plus(args)), 3],
  [async (go) => [await said(go.fail(args)), await go.plus(args)], ["HandlerFailed: divide by zero", 3]],
  [(go) => go.sum([1, 2, 3]), 6],
  [
    async (go, connection) => [
      (await new OtherClient(connection).nope(args).catch((error) => error)).name,
      await said(go.plus(args)),
    ],
    ["UnknownMethod", 3],
  ],
  [(_go, connection) => stray(connection, Go.methods.note, { name: "nope" }, "x"), undefined],
  [(_go, connection) => said(stray(connection, Go.methods.plus, { request: Go.methods.note.request }, "text")), lost],
];

// Go ignores the names of types, and generated code has none to give.
const ARGS = defineStruct(65, { A: Id.int, B: Id.int });
const failure = (seq, error) => structValue(64, uint(seq), text(error));
// The value after an error is dropped, and ours is an empty struct, as in net/rpc.
const NOTHING = defineStruct(65, {}) + structValue(65);

const json = (value) => `${JSON.stringify(value)}\n`;
const jsonFailure = (id, error) => json({ id, error, result: null });

/** `changed` has what our end says in place of a recorded message, by its order. Unlike Go's, our server never hangs up. */
const codecs = {
  gob: {
    wire: "gob-rpc2",
    asServer: {
      1: { changed: { 7: ARGS }, notes: [6] },
      2: { notes: ["from go client"] },
      // A refusal has our form, so that our callers can type it.
      3: { changed: { 6: failure(1, system("Denied", "divide by zero")), 7: NOTHING } },
      // We read the argument, and so can answer the next call too.
      5: { changed: { 7: NOTHING }, last: structValue(64, uint(2)) + loneValue(Id.int, uint(6)) },
      // A notification is never answered.
      6: { changed: { 4: "", 5: "", 6: "" } },
      7: {
        last:
          defineStruct(64, { Seq: Id.uint, Error: Id.string }, "Response") +
          failure(1, system("Invalid", "must be a struct, but is a string")) +
          NOTHING,
      },
    },
    asClient: {
      0: { changed: { 3: ARGS } },
      1: { changed: { 3: ARGS } },
      2: { changed: { 5: ARGS } },
      3: { changed: { 3: ARGS } },
      5: { changed: { 3: ARGS }, sees: ["UnknownMethod", lost] },
    },
  },
  json: {
    wire: "jsonrpc-1.0",
    asServer: {
      1: { notes: [6] },
      2: { notes: ["from go client"] },
      // Our errors have a code, so that our callers can type them.
      3: { changed: { 2: jsonFailure(1, system("Denied", "divide by zero")) } },
      5: { changed: { 2: jsonFailure(1, "Method not found [-32601]") } },
      7: { last: expect.stringMatching(/^\{"id":1,"error":"Invalid params \[-32602\]: .*"result":null\}\n$/) },
      // An empty list is never null, on which Go's client would hang up.
      9: { changed: { 2: json({ id: 1, result: [], error: null }) } },
      // We read params by name too.
      10: { last: json({ id: 2, result: 3, error: null }) },
    },
    asClient: {
      8: { options: { positionalParams: true }, run: (go) => go.pos(args), sees: 3 },
      // Unlike Go's client, we read it.
      9: { run: (go) => go.nilList(args), sees: [] },
      // Our client sends neither a text id nor an object. The answer to an id that is not its own is dropped.
      10: {
        changed: { 1: json({ method: "plus", params: [{ A: 1, B: 2 }], id: 1 }), 3: "" },
        run: (go) => said(go.plus(args)),
        sees: lost,
      },
    },
  },
};

async function play(recording, ours, peer, size, changed = {}) {
  const all = ["client", "server"].flatMap((from) => recording[from].map((message) => ({ from, ...message })));
  for (const { from, order, hex, text } of all.sort((one, other) => one.order - other.order)) {
    const message = changed[order] ?? text ?? Buffer.from(hex, "hex").toString("latin1");
    if (from !== ours) await peer.say(message, size);
    // The order of an object's members means nothing.
    else if (text !== undefined && message !== "")
      expect(JSON.parse(await peer.hear(message.length)), `message ${order}`).toEqual(JSON.parse(message));
    else expect(await peer.hear(message.length), `message ${order}`).toBe(message);
  }
}

describe.each([
  ["gob", "whole", Infinity],
  ["gob", "a byte at a time", 1],
  ["json", "whole", Infinity],
  ["json", "a byte at a time", 1],
])("in %s, %s", (codec, _how, size) => {
  const recordings = JSON.parse(readFileSync(new URL(`../../../fixtures/rpc2/${codec}.json`, import.meta.url), "utf8"));
  const all = recordings.map(({ title }, index) => [index, title]);
  const { wire, asServer, asClient } = codecs[codec];

  test.each(all)("as the server of %i: %s", async (index) => {
    const { changed, notes: expected = [], last = "" } = asServer[index] ?? {};
    const [server, peer, notes] = [testServer(), new ScriptedPeer(), []];
    server.add(Go, handlers(notes));
    await server.accept(peer.stream, { wire });
    await play(recordings[index], "server", peer, size, changed);
    await eventually(() => expect(peer.heard).toEqual(last));
    expect([notes, peer.isClosed]).toEqual([expected, false]);
  });

  test.each(all)("as the client of %i: %s", async (index) => {
    const { changed, options, run = calls[index][0], sees = calls[index][1] } = asClient[index] ?? {};
    const [peer, notes] = [new ScriptedPeer(), []];
    const connection = await testConnect(peer.stream, { wire, retry: false, ...options });
    connection.add(Back, { mult: ({ a, b }) => a * b });
    connection.add(Go, handlers(notes));
    const seen = run(new GoClient(connection), connection, notes);
    await play(recordings[index], "client", peer, size, changed);
    if (recordings[index].closedFirst === "server") peer.stream.push(null);
    expect([await seen, peer.heard]).toEqual([sees, ""]);
  });
});
