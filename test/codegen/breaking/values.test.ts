import { isDeepStrictEqual } from "node:util";
import { describe, expect, test } from "vitest";
import { codecs, findings, generateEach, outcome, rulesForOthers, withPeers } from "./peers.js";
import { type Crossing, opposites, valueChanges } from "./value-changes.js";

const methods = { request: "rpc put(T)", response: "rpc get(): T" };
const serve = (types: string, method: string) => `${types}\nservice S { ${method} }`;
const generated = await generateEach(
  valueChanges.flatMap(([, before, after]) => [before, after].map((types) => serve(types, "rpc put(T); rpc get(): T"))),
);

/** What the reader makes of a value, first in a request and then in a response. */
async function cross(writer, reader, codec: string, value: unknown) {
  let request: unknown;
  const put = (received: unknown) => {
    request = received;
  };
  const refusal = await withPeers({ ...writer, service: reader.service, codec, handlers: { put } }, (client) =>
    outcome(client.put(value)),
  );
  const handlers = { get: () => value };
  const response = await withPeers({ ...reader, service: writer.service, codec, handlers }, (client) =>
    outcome(client.get()),
  );
  return [refusal ?? request, response];
}

/** The rules that the checker gives for one party and one codec. The rest are tried with JSON-RPC, elsewhere. */
function rulesFor(before: string, after: string, part: keyof typeof methods, party: string, codec: string) {
  const all = findings(serve(before, methods[part]), serve(after, methods[part]));
  const named = all.filter(
    (one) => one.breaks.includes(party) && one.codecs.includes(codec) && !rulesForOthers.includes(one.rule),
  );
  return [...new Set(named.map(({ rule }) => rule))];
}

describe.each(valueChanges.map((change, index) => ({ change, index, name: change[0] })))(
  "$name",
  ({ change, index }) => {
    const [, before, after, fromOld, fromNew] = change;
    const [older, newer] = generated.slice(2 * index);

    test.each<[string, Crossing]>([
      ["old to new", fromOld],
      ["new to old", fromNew],
    ])("from %s, peers do as the checker says", async (direction, crossing) => {
      const oldWrites = direction === "old to new";
      const [writer, reader] = oldWrites ? [older, newer] : [newer, older];
      const [one, other] = oldWrites ? ["old-client", "old-server"] : ["old-server", "old-client"];
      const { sends, means = sends } = crossing;
      for (const codec of codecs) {
        const rule = crossing[codec];
        expect(await cross(writer, writer, codec, sends)).toEqual([sends, sends]);
        const arrived = await cross(writer, reader, codec, sends);
        if (rule === undefined) expect(arrived).toEqual([means, means]);
        else expect(arrived.filter((value) => isDeepStrictEqual(value, means))).toEqual([]);

        const expected = rule === undefined ? [] : [rule];
        expect(rulesFor(before, after, "request", one, codec)).toEqual(expected);
        expect(rulesFor(before, after, "response", other, codec)).toEqual(expected);
        const undone = expected.map((name) => opposites[name] ?? name);
        expect(rulesFor(after, before, "request", other, codec)).toEqual(undone);
        expect(rulesFor(after, before, "response", one, codec)).toEqual(undone);
      }
    });
  },
);
