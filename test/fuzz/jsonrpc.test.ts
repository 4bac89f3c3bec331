import { Duplex } from "node:stream";
import { setImmediate } from "node:timers/promises";
import fc from "fast-check";
import { attempt } from "petrel-rpc";
import { expect, test } from "vitest";
import { SCALE, SEED } from "../support/chance.js";
import { calcServer, connectCalc, request, withLength } from "../support/jsonrpc.js";
import { recordingLogger } from "../support/peers.js";

const runs = (count: number) => ({ seed: SEED, numRuns: Math.ceil(count * SCALE) });
const timeout = 60_000 * Math.max(1, SCALE);
const limits = { maxPayload: 300, maxDepth: 4, maxCalls: 4 };

const value = fc.jsonValue({ maxDepth: 6, stringUnit: fc.constantFrom(...'a"\\,:[]{}\né😀') });
const envelope = fc.record(
  {
    jsonrpc: fc.oneof({ arbitrary: fc.constant("2.0"), weight: 5 }, fc.constant("1.0"), value),
    id: fc.oneof(fc.integer({ min: 0, max: 3 }), value),
    method: fc.oneof(
      { arbitrary: fc.constantFrom("echo", "sum", "search", "box", "raw", "rpc.cancel", "$/cancelRequest"), weight: 5 },
      value,
    ),
    params: fc.oneof(fc.array(value, { maxLength: 3 }), value),
    result: value,
    error: fc.oneof(fc.record({ code: fc.constantFrom(-32602, 200, 402, 4001, 65403), data: value }), value),
  },
  { requiredKeys: [] },
);
const json = fc
  .tuple(fc.oneof(envelope, fc.array(fc.oneof(envelope, value), { maxLength: 5 })), fc.constantFrom("", "\t"))
  .map(([message, indent]) => JSON.stringify(message, undefined, indent));

/** Cuts out a few bytes, or puts in ones that mean something to a parser. */
const damaged = (text: fc.Arbitrary<string>) => {
  const insert = fc.constantFrom("", ...'"\\,:[]{}\n\r 0\xff\xa0', "Content-Length: 7\r\n");
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(3), insert), { maxLength: 2 });
  return fc.tuple(text, edits).map(([whole, changes]) =>
    changes.reduce((bytes, [place, cut, put]) => {
      const at = place % (bytes.length + 1);
      return Buffer.concat([bytes.subarray(0, at), Buffer.from(put, "latin1"), bytes.subarray(at + cut)]);
    }, Buffer.from(whole)),
  );
};

const framings = [
  ["jsonrpc", (text: string) => `${text.replaceAll("\n", " ")}\n`],
  ["jsonrpc-lsp", withLength],
] as const;
const streamOf = (frame) => fc.array(json, { maxLength: 4 }).map((texts) => texts.map(frame).join(""));
const cuts = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 5 });

function fuzzServer(options = {}) {
  const served = calcServer(options);
  served.server.register("raw", (payload) => ({ status: 200, payload }));
  return served;
}

/** A peer that sends its bytes in pieces of these sizes, then ends, and gives all that it was sent. */
function scriptedPeer() {
  const heard: Buffer[] = [];
  const stream = new Duplex({ read() {}, write: (bytes, _encoding, done) => void (heard.push(bytes) && done()) });
  const closed = new Promise((resolve) => stream.on("close", resolve));
  async function play(bytes: Buffer, sizes: number[]) {
    await setImmediate();
    for (let at = 0, turn = 0; at < bytes.length; turn++) {
      const size = sizes[turn % sizes.length];
      stream.push(bytes.subarray(at, at + size));
      at += size;
    }
    stream.push(null);
    await closed;
    return Buffer.concat(heard).toString();
  }
  return { stream, play };
}

function expectResponses(text: string) {
  for (const response of [JSON.parse(text)].flat()) {
    const members = Object.keys(response).sort().join(" ");
    expect(["id jsonrpc result", "error id jsonrpc", "error id result"]).toContain(members);
    expect(response.error?.code).not.toBe(-32603);
  }
}

function isJson(bytes: Buffer) {
  try {
    JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
    return true;
  } catch {
    return false;
  }
}

async function poster(options) {
  const handle = await fuzzServer(options).server.fetchHandler();
  const headers = { "content-type": "application/json" };
  return async (body) => (await handle(new Request("http://localhost", { method: "POST", headers, body }))).text();
}

test("a body gets a parse error exactly when it is not JSON", { timeout }, async () => {
  const [post, postLimited] = [await poster({}), await poster(limits)];
  const property = fc.asyncProperty(damaged(json), async (bytes) => {
    const answer = await post(bytes);
    expect(answer.startsWith('{"jsonrpc":"2.0","id":null,"error":{"code":-32700')).toBe(!isJson(bytes));
    for (const text of [answer, await postLimited(bytes)]) if (text !== "") expectResponses(text);
  });
  await fc.assert(property, runs(400));
});

test.each(framings)(
  "%s carries any params and id unchanged, however the bytes arrive",
  { timeout },
  async (wire, frame) => {
    const { server } = fuzzServer();
    const calls = fc.array(fc.tuple(fc.oneof(fc.string({ unit: "binary" }), fc.integer()), value), { maxLength: 4 });
    const property = fc.asyncProperty(calls, cuts, async (sent, sizes) => {
      const { stream, play } = scriptedPeer();
      await server.accept(stream, { wire });
      const input = sent.map(([id, param]) => frame(request(id, "raw", [param])));
      const output = sent.map(([id, param]) => frame(JSON.stringify({ jsonrpc: "2.0", id, result: [param] })));
      expect(await play(Buffer.from(input.join("")), sizes)).toBe(output.join(""));
    });
    await fc.assert(property, runs(100));
  },
);

test.each(framings)(
  "a server of %s answers damaged input in good form, and alike in any pieces",
  { timeout },
  async (wire, frame) => {
    const [free, limited] = [fuzzServer(), fuzzServer(limits)];
    const property = fc.asyncProperty(damaged(streamOf(frame)), cuts, async (bytes, sizes) => {
      const answer = async ({ server }, pieces: number[]) => {
        const { stream, play } = scriptedPeer();
        await server.accept(stream, { wire });
        const text = await play(bytes, pieces);
        for (const one of text.split(/Content-Length: \d+\r\n\r\n|\n/)) if (one !== "") expectResponses(one);
        return text;
      };
      expect(await answer(free, sizes)).toBe(await answer(free, [bytes.length]));
      await answer(limited, sizes);
      expect([...free.logger.of("error"), ...limited.logger.of("error")]).toEqual([]);
    });
    await fc.assert(property, runs(150));
  },
);

test.each(framings)("every call of a %s client settles, whatever the server says", { timeout }, async (wire, frame) => {
  const property = fc.asyncProperty(damaged(streamOf(frame)), cuts, fc.boolean(), async (bytes, sizes, isLimited) => {
    const { stream, play } = scriptedPeer();
    const logger = recordingLogger();
    const { calc, connection } = await connectCalc(stream, { wire, logger, ...(isLimited && limits) });
    const calls = [calc.getData(), calc.subtract({ minuend: 1, subtrahend: 1 }), connection.dispatch("raw")];
    const outcomes = Promise.all(calls.map(attempt));
    await play(bytes, sizes);
    expect((await outcomes).map(({ error }) => error?.name)).not.toContain("Internal");
    expect(logger.of("error")).toEqual([]);
  });
  await fc.assert(property, runs(150));
});
