import { describe, expect, test, vi } from "vitest";
import { binaryEncoding } from "../../../runtime/codec/binary.js";
import { defaultValueLimits as limits } from "../../../runtime/codec/check.js";
import { jsonEncoding, parseJson } from "../../../runtime/codec/json.js";
import { rawBytes, rawString } from "../../../runtime/codec/raw.js";
import { decodeUtf8, encodeUtf8 } from "../../../runtime/codec/utf8.js";
import { generate } from "../../support/generate.js";
import { issueOf } from "../../support/issue.js";

const { S } = await generate(`
  type Sku = string @max(3)
  message Tree { extra?: json = 3, next?: Tree = 1, children: Tree[] = 2 }
  service S { rpc tree(Tree), rpc sku(Sku), rpc count(int32), rpc counts(int32[]) }
`);
const [tree, sku, count, counts] = Object.values(S.methods).map(({ request }) => request);
const tooDeep = "is nested deeper than maxDepth (100)";
const tooMany = "makes more objects than maxObjects (1000000)";
const unlimited = { maxDepth: Infinity, maxObjects: Infinity };

describe.each([
  ["binary", binaryEncoding],
  ["JSON", jsonEncoding],
])("%s", (_, encoding) => {
  test("strings and bytes travel as they are, and are still checked", () => {
    const bytes = Uint8Array.of(0xef, 0xbb, 0xbf, 0x22);
    expect(encoding.encode(rawString, '\ufeff"', limits)).toEqual(bytes);
    expect(encoding.decode(rawString, bytes, limits)).toBe('\ufeff"');
    expect(encoding.decode(rawBytes, encoding.encode(rawBytes, bytes, limits), limits)).toEqual(bytes);
    expect(encoding.decode(sku, encodeUtf8("abc"), limits)).toBe("abc");
    expect(issueOf(() => encoding.encode(sku, "abcd", limits)).message).toBe("must have at most 3 characters");
    expect(issueOf(() => encoding.decode(sku, encodeUtf8("abcd"), limits)).message).toBe(
      "must have at most 3 characters",
    );
    expect(issueOf(() => encoding.decode(rawString, Uint8Array.of(0xff), limits)).message).toBe("must be valid UTF-8");
  });

  test.each([10, 100_000])("a sender may reuse its %i raw bytes at once", (size) => {
    const bytes = new Uint8Array(size);
    const payload = encoding.encode(rawBytes, bytes, limits);
    bytes.fill(1);
    expect([payload.length, payload.includes(1)]).toEqual([size, false]);
  });

  test("with no codec, nothing is written and anything is ignored", () => {
    expect(encoding.encode(undefined, 1, limits)).toHaveLength(0);
    expect(encoding.decode(undefined, Uint8Array.of(0xff), limits)).toBeUndefined();
  });

  test("an empty payload is an empty message or list", () => {
    expect(encoding.decode(tree, Uint8Array.of(), limits)).toEqual({ children: [] });
    expect(encoding.decode(counts, Uint8Array.of(), limits)).toEqual([]);
  });

  test("cyclic and endlessly shared input meets a limit", () => {
    const cycle = { children: [] };
    const jsonCycle = [];
    cycle.children.push(cycle);
    jsonCycle.push(jsonCycle);
    let shared = { children: [] };
    for (let level = 0; level < 40; level++) shared = { children: [shared, shared] };
    expect(issueOf(() => encoding.encode(tree, cycle, limits)).message).toBe(tooDeep);
    expect(issueOf(() => encoding.encode(tree, { extra: jsonCycle }, limits)).message).toBe(tooDeep);
    expect(issueOf(() => encoding.encode(tree, shared, { ...limits, maxObjects: 1000 })).message).toContain(
      "maxObjects (1000)",
    );
  });

  test("a payload that is too deep is refused, inside a json value too", () => {
    let deep = { children: [] };
    for (let level = 0; level < 100; level++) deep = { next: deep };
    for (const value of [deep, { extra: JSON.parse("[".repeat(100) + "]".repeat(100)) }]) {
      const payload = encoding.encode(tree, value, unlimited);
      expect(issueOf(() => encoding.decode(tree, payload, limits)).message).toBe(tooDeep);
    }
  });
});

test("a payload that is not a message is field 1 in binary, and itself in JSON", () => {
  expect(binaryEncoding.encode(count, 5, limits)).toEqual(Uint8Array.of(8, 5));
  expect(decodeUtf8(jsonEncoding.encode(counts, [5], limits))).toBe("[5]");
});

test("a message's positions follow its field numbers", () => {
  expect(tree.positions).toEqual(["next", "children", "extra"]);
});

test("the empty lists of empty messages count as objects", () => {
  const payload = Buffer.alloc(1_000_000, Uint8Array.of(0x12, 0));
  expect(issueOf(() => binaryEncoding.decode(tree, payload, limits)).message).toBe(tooMany);
});

test("skipped groups count as nesting", () => {
  expect(issueOf(() => binaryEncoding.decode(tree, Buffer.alloc(100_000, 0x7b), limits)).message).toBe(tooDeep);
});

test("JSON beyond the limits is refused before it is parsed", () => {
  const parse = vi.spyOn(JSON, "parse");
  const refused = [`[${"[],".repeat(1_000_000)}0]`, "[".repeat(101)].map(
    (text) => issueOf(() => parseJson(text, limits)).message,
  );
  const calls = parse.mock.calls.length;
  parse.mockRestore();
  expect([calls, ...refused]).toEqual([0, tooMany, tooDeep]);
});

test("brackets inside strings are not nesting", () => {
  const value = ["\\", `"${"[".repeat(200)}`];
  expect(parseJson(JSON.stringify(value), limits)).toEqual(value);
});

test("a lone surrogate is refused, not replaced", () => {
  expect(issueOf(() => encodeUtf8("\ud800")).message).toBe("must not hold a lone surrogate");
});
