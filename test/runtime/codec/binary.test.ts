import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { binaryEncoding } from "../../../runtime/codec/binary.js";
import { defaultValueLimits as limits } from "../../../runtime/codec/check.js";
import { compileText } from "../../support/compile.js";
import { generate } from "../../support/generate.js";
import { issueOf } from "../../support/issue.js";
import { ProtobufPeer } from "../../support/protobuf.js";

const schema = `
  enum Strict { a = 0 }
  enum Lenient { a = 0, other = 9 @fallback }
  message Zeros { n: int32 = 1, on: bool = 2, text: string = 3, data: bytes = 4, kind: Strict = 5, big: int64 = 6 }
  message Inner { at: timestamp = 1, n: int32 = 2 @min(1), list: int32[] = 3 }
  message Outer { inner: Inner = 1 }
  message Mixed {
    list: int32[] = 1
    byName: map<string, Zeros> = 2
    oneof one? { zeros: Zeros = 3, n: int32 = 4 }
    lenient: Lenient = 5
    safe: int = 6
    zigzag: sint32 = 7
    extra?: json = 8
    doubles: float64[] = 9
  }
  message Blob { before: string = 1, data: bytes = 2, parts: Blob[] = 3, after: string = 4 }
  service S { rpc put(Blob) }
`;
const { Zeros, Inner, Outer, Mixed, Blob, S } = await generate(schema);
const hex = (text: string) => Buffer.from(text.replaceAll(" ", ""), "hex");
const zeros = { n: 0, on: false, text: "", data: new Uint8Array(), kind: "a", big: 0n };
const blob = (data: Uint8Array, parts = []) => ({ before: "b", data, parts, after: "a" });

describe("protobuf's rules", () => {
  test("zeros are left out, and read back", () => {
    expect(Zeros.encode(zeros)).toHaveLength(0);
    expect(Zeros.decode(hex(""))).toEqual(zeros);
  });

  test("an enum value that a later one replaces need not be known", () => {
    expect(Zeros.decode(hex("2801 2800"))).toEqual(zeros);
  });

  test("a time before 1970 has negative seconds and positive nanoseconds", () => {
    const value = { at: new Date(-1), n: 1, list: [] };
    const bytes = hex("0a11 08ffffffffffffffffff01 10c08faedc03 1001");
    expect(Buffer.from(Inner.encode(value))).toEqual(bytes);
    expect(Inner.decode(bytes)).toEqual(value);
  });

  test("a repeated singular message merges, and only the whole is checked", () => {
    const parts = "0a08 0a020801 1000 1807  0a00  0a0b 0a0410c0843d 1005 1a0108";
    expect(Outer.decode(hex(parts))).toEqual({ inner: { at: new Date(1001), n: 5, list: [7, 8] } });
  });

  test.each([
    ["packed and lone items mix", "0801 0a020203 0804", { list: [1, 2, 3, 4] }],
    ["packed runs join, around other fields", "0a03038e02 3001 0a00 0a039ea705", { list: [3, 270, 86942], safe: 1 }],
    ["the least sint32 has the greatest zigzag", "38ffffffff0f", { zigzag: -(2 ** 31) }],
    ["a case that is zero is set", "2000", { one: { case: "n", value: 0 } }],
    ["the last scalar wins", "3001 3002", { safe: 2 }],
    [
      "an entry may hold unknown fields, in any order",
      "1209 1805 12020801 0a016b",
      { byName: { k: { ...zeros, n: 1 } } },
    ],
    ["an empty entry has a zero key and value", "1200", { byName: { "": zeros } }],
    ["the last entry of a key wins", "1204 12020801 1204 12021001", { byName: { "": { ...zeros, on: true } } }],
    ["one case merges", "1a020801 1a021001", { one: { case: "zeros", value: { ...zeros, n: 1, on: true } } }],
    ["another case starts afresh", "1a020801 2005 1a021001", { one: { case: "zeros", value: { ...zeros, on: true } } }],
    ["an unknown enum value is the fallback", "2807", { lenient: "other" }],
    [
      "unknown fields of every wire type are dropped",
      "7801 790000000000000000 7a0100 7d00000000 7b 5b08015c 7c 3003",
      { safe: 3 },
    ],
  ])("%s", (_, bytes, members) => {
    const empty = { list: [], byName: {}, lenient: "a", safe: 0, zigzag: 0, doubles: [] };
    expect(Mixed.decode(hex(bytes))).toStrictEqual({ ...empty, ...members });
  });

  test.each([
    [Outer, "", "inner", "is required"],
    [Outer, "0a00", "inner.at", "is required"],
    [Outer, "0a020a00", "inner.n", "must be at least 1"],
    [Inner, "0a06 108094ebdc03", "at", "must have nanoseconds from 0 to 999999999"],
    [Inner, "0a07 088083d1ffaf07", "at", "must be a time in years 1 to 9999"],
    [Zeros, "2801", "kind", 'must be one of "a"'],
    [Zeros, "088080808008", "n", "must be an integer from -2147483648 to 2147483647"],
    [Zeros, "0a00", "n", "has the wrong wire type"],
    [Zeros, "0880", "n", "is cut short"],
    [Zeros, "1a0561", "text", "is cut short"],
    [Zeros, "1affffffffffffffffff01", "text", "is cut short"],
    [Zeros, "30ffffffffffffffffff02", "big", "has a varint of more than 64 bits"],
    [Zeros, "0000", "", "has a field number out of range"],
    [Zeros, "7c", "", "has the wrong wire type"],
    [Zeros, "7b", "", "is cut short"],
    [Zeros, "7b5c", "", "has a group that ends wrongly"],
    [Mixed, "308080808080808010", "safe", "must be an integer from -9007199254740991 to 9007199254740991"],
    [Mixed, "388080808010", "zigzag", "must be an integer from -2147483648 to 2147483647"],
    [Mixed, "0a020180 0801", "list[1]", "is cut short"],
    [Mixed, "4a08000000000000f87f", "doubles[0]", "must be finite"],
    [Mixed, "1208 0a016b 12031a01ff", "byName.k.text", "must be valid UTF-8"],
    [Mixed, "1a022801", "one.value.kind", 'must be one of "a"'],
    [Mixed, "42017b", "extra", "must be valid JSON"],
    [Mixed, "42053165393939", "extra", "must be finite"],
  ])("bad bytes, case %#, are refused with their path", (type, bytes, path, message) => {
    expect(issueOf(() => type.decode(hex(bytes)))).toEqual({ path, message });
  });

  test("text of any length is refused exactly when it is not UTF-8", () => {
    const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
    const edge = fc.constantFrom(
      0x41,
      0x80,
      0x8f,
      0x90,
      0x9f,
      0xa0,
      0xbf,
      0xc0,
      0xc2,
      0xe0,
      0xed,
      0xef,
      0xf0,
      0xf4,
      0xf5,
    );
    const property = fc.property(fc.array(edge, { maxLength: 4 }), fc.constantFrom(0, 10, 40), (tail, padding) => {
      const text = Buffer.concat([Buffer.from("é".repeat(padding)), Buffer.from(tail)]);
      const decode = () => Zeros.decode(Buffer.concat([Buffer.of(0x1a, text.length), text])).text;
      if (Buffer.from(text.toString()).equals(text)) expect(decode()).toBe(strict.decode(text));
      else expect(issueOf(decode).message).toBe("must be valid UTF-8");
    });
    const examples = ["eda080", "e09fbf", "f08fbfbf", "f4908080", "f48fbfbf"].map((bytes) => [[...hex(bytes)], 0]);
    fc.assert(property, { seed: 1, numRuns: 2000, examples });
  });
});

describe("buffers", () => {
  const codec = S.methods.put.request;

  test("large and small fields nest at any size, with protobufjs's bytes", () => {
    const peer = new ProtobufPeer(compileText(schema).files[0].declarations.at(-1).methods[0].request);
    const size = fc.constantFrom(1, 110, 127, 128, 4095, 4096, 16_370, 16_384, 40_000);
    const { tree } = fc.letrec((tie) => ({
      tree: fc.record({
        before: size.map((length) => "é".repeat(length)),
        data: size.map((length) => new Uint8Array(length).fill(length % 251)),
        parts: fc.oneof({ maxDepth: 3 }, fc.constant([]), fc.array(tie("tree"), { maxLength: 2 })),
        after: fc.constant("end"),
      }),
    }));
    fc.assert(
      fc.property(tree, (value) => Buffer.compare(Blob.encode(value), peer.encode(value)) === 0),
      { seed: 1 },
    );
  });

  test("no later call, good or bad, changes an encoded or decoded value", () => {
    const source = new Uint8Array(5000).fill(1);
    const kept = [Blob.encode(blob(source)), Blob.encode(blob(source.subarray(0, 10)))];
    const copies = kept.map((bytes) => Uint8Array.from(bytes));
    const input = Uint8Array.from(kept[0]);
    const decoded = Blob.decode(input);
    source.fill(2);
    input.fill(2);
    for (let length = 0; length < 400; length++) {
      Blob.encode(blob(source.subarray(0, length)));
      issueOf(() => Blob.encode({ ...blob(source), after: 1 }));
    }
    expect(kept).toEqual(copies);
    expect(decoded).toEqual(blob(new Uint8Array(5000).fill(1)));
  });

  test("a large payload gets a buffer of its own size, and its bytes are read in place", () => {
    const payload = binaryEncoding.encode(codec, blob(new Uint8Array(3), [blob(new Uint8Array(2 ** 20))]), limits);
    const value = binaryEncoding.decode(codec, payload, limits);
    expect(payload.buffer.byteLength).toBe(payload.length);
    expect(value.parts[0].data.buffer).toBe(payload.buffer);
    expect(value.data.buffer.byteLength).toBe(3);
  });

  test("a small payload does not pin the room that a large one needed", () => {
    Blob.encode({ ...blob(new Uint8Array()), before: "x".repeat(2 ** 20) });
    expect(Blob.encode(blob(new Uint8Array())).buffer.byteLength).toBeLessThanOrEqual(16_384);
  });

  test("encoding goes on after a slab is transferred away", () => {
    const encode = () => binaryEncoding.encode(codec, blob(Uint8Array.of(7)), limits);
    const { buffer } = encode();
    structuredClone(buffer, { transfer: [buffer] });
    expect([buffer.byteLength, encode()]).toEqual([0, Uint8Array.from(hex("0a0162 120107 220161"))]);
  });

  test("the buffer behind a result of `encode` holds no payload of a call", () => {
    const bytes = Zeros.encode(zeros);
    binaryEncoding.encode(codec, { ...blob(Uint8Array.of()), before: "password" }, limits);
    expect(Buffer.from(bytes.buffer).includes("password")).toBe(false);
  });

  test.each(["Node", "a browser"])("in %s, transferring one result of `encode` spares the others", async (place) => {
    if (place === "a browser") {
      const guard = vi.spyOn(process, "getBuiltinModule").mockReturnValue(undefined);
      onTestFinished(() => guard.mockRestore());
    }
    // This outgrows the slab, so that the next is a new one.
    Zeros.encode({ ...zeros, text: "x".repeat(20_000) });
    const [before, sent] = [Zeros.encode({ ...zeros, n: 1 }), Zeros.encode({ ...zeros, n: 2 })];
    // Node 20 copies a buffer that it may not transfer, and later versions throw.
    await Promise.allSettled([(async () => structuredClone(sent, { transfer: [sent.buffer] }))()]);
    expect(sent).toHaveLength(place === "Node" ? 2 : 0);
    expect([before, Zeros.encode({ ...zeros, n: 3 })]).toEqual([Uint8Array.of(8, 1), Uint8Array.of(8, 3)]);
  });

  test.each([[""], [null], [[8, 1]], [new ArrayBuffer(2)], [Uint16Array.of(8, 1)]])("`decode` refuses %o", (input) => {
    expect(issueOf(() => Zeros.decode(input)).message).toBe("must be a Uint8Array");
  });

  test("a getter may encode, and its own error passes through", () => {
    const inner = blob(Uint8Array.of(7));
    const value = Object.defineProperty(blob(null), "data", { get: () => Blob.encode(inner) });
    expect(Blob.decode(Blob.encode(value))).toEqual(blob(Uint8Array.from(Blob.encode(inner))));
    const throwing = Object.defineProperty(blob(null), "data", { get: () => JSON.parse("{") });
    expect(() => Blob.encode(throwing)).toThrow(SyntaxError);
  });

  test("a getter that changes its answer cannot get a bad value through", () => {
    let reads = 0;
    const value = Object.defineProperty({ at: new Date(0), list: [] }, "n", { get: () => reads++ });
    expect(issueOf(() => Inner.encode(value)).message).toBe("must be at least 1");
  });
});

test("a map's key is never taken for one that came before it", async () => {
  const { Tally } = await generate("message Tally { counts: map<string, int32> = 1 }");
  const keys = Array.from({ length: 3000 }, (_, index) => (index * 7).toString(36));
  const counts = Object.fromEntries([...keys, "é", "Ã©"].map((key, index) => [key, index]));
  for (let round = 0; round < 2; round++) expect(Tally.decode(Tally.encode({ counts }))).toEqual({ counts });
  // The bytes of "é" in Latin-1, which are not UTF-8.
  expect(() => Tally.decode(Uint8Array.of(10, 3, 10, 1, 0xe9))).toThrow("must be valid UTF-8");
});
