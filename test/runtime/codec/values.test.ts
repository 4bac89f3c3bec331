import { runInNewContext } from "node:vm";
import { describe, expect, test } from "vitest";
import { generate } from "../../support/generate.js";
import { issueOf } from "../../support/issue.js";

const kinds = {
  bool: "bool",
  string: "string",
  int: "int",
  int32: "int32",
  uint32: "uint32",
  sint32: "sint32",
  fixed32: "fixed32",
  sfixed32: "sfixed32",
  int64: "int64",
  uint64: "uint64",
  sint64: "sint64",
  fixed64: "fixed64",
  sfixed64: "sfixed64",
  float32: "float32",
  float64: "float64",
  bytes: "bytes",
  timestamp: "timestamp",
  json: "json",
  Strict: "Strict",
  Lenient: "Lenient",
  list: "int32[]",
  map: "map<string, int32>",
  intMap: "map<int32, bool>",
  bigMap: "map<uint64, bool>",
};
const constrained = {
  wild: "float64 = 1 @nonFinite",
  ratio: "float64 = 1 @nonFinite @min(0)",
  share: "float32 = 1 @min(-0.1) @max(0.1)",
  big: "int64 = 1 @max(9007199254740993)",
  short: "string = 1 @min(2) @max(3)",
  word: 'string = 1 @max(5) @pattern("^\\\\p{L}+$")',
  digest: "bytes = 1 @max(2)",
  some: "bool[] = 1 @min(1)",
  few: "map<string, bool> = 1 @max(1)",
};
const types = await generate(`
  enum Strict { a = 0, b = 1 }
  enum Lenient { a = 0, other = 9 @fallback }
  ${Object.entries(kinds)
    .map(([name, type]) => `message Of_${name} { v: ${type} = 1 }`)
    .join("\n")}
  ${Object.entries(constrained)
    .map(([name, type]) => `message Of_${name} { v: ${type} }`)
    .join("\n")}
  message Line { quantity: uint32 = 1 @min(1) @json("qty") }
  message Order {
    lines: Line[] = 1
    byName: map<string, Line> = 2
    oneof payment? { line: Line = 3, cents: int32 = 4, paid: bool = 5, iban: string = 6 }
    count?: int32 = 7
    gift?: bool = 8
    note?: string = 9
    extra?: json = 10
  }
  message Chosen { oneof one { a: int32 = 1, b: string[] = 2 } }
  message Inherited { toString?: string = 1, constructor: int32 = 2, __proto__?: Line = 3 }
`);
const { Order, Chosen, Inherited } = types;
const of = (name: string) => types[`Of_${name}`];
const order = { lines: [], byName: {} };

function roundTrips(type, value) {
  return [type.decode(type.encode(value)), type.fromJson(JSON.parse(JSON.stringify(type.toJson(value))))];
}

describe("a value in memory", () => {
  test.each([
    ["bool", 1, "must be true or false"],
    ["string", 1, "must be a string"],
    ["string", undefined, "is required"],
    ["string", null, "must be a string"],
    ["string", "a\ud800", "must not hold a lone surrogate"],
    ["string", "\udc00\udc00", "must not hold a lone surrogate"],
    ["string", `${"a".repeat(100)}\ud800b`, "must not hold a lone surrogate"],
    ["int", 2 ** 53, "must be an integer from -9007199254740991 to 9007199254740991"],
    ...["int32", "sint32", "sfixed32"].flatMap((name) =>
      [1.5, 2 ** 31, -(2 ** 31) - 1, NaN, "1", 1n].map((value) => [
        name,
        value,
        "must be an integer from -2147483648 to 2147483647",
      ]),
    ),
    ...["uint32", "fixed32"].flatMap((name) =>
      [-1, 2 ** 32].map((value) => [name, value, "must be an integer from 0 to 4294967295"]),
    ),
    ...["int64", "sint64", "sfixed64"].map((name) => [
      name,
      2n ** 63n,
      "must be from -9223372036854775808 to 9223372036854775807",
    ]),
    ...["uint64", "fixed64"].map((name) => [name, -1n, "must be from 0 to 18446744073709551615"]),
    ["int64", 1, "must be a bigint"],
    ["float64", NaN, "must be finite"],
    ["float32", Infinity, "must be finite"],
    ["float32", 1e39, "must fit in a float32"],
    ["bytes", [1], "must be a Uint8Array"],
    ["bytes", new Uint16Array(1), "must be a Uint8Array"],
    ["timestamp", "2020-01-01T00:00:00Z", "must be a Date"],
    ["timestamp", new Date(NaN), "must be a time in years 1 to 9999"],
    ["timestamp", new Date("+010000-01-01T00:00:00Z"), "must be a time in years 1 to 9999"],
    ["json", 1n, "must be a JSON value"],
    ["json", Infinity, "must be finite"],
    ["json", new Date(0), "must be a plain object"],
    ["Strict", "toString", 'must be one of "a", "b"'],
    ["Lenient", "c", 'must be one of "a", "other"'],
    ["list", new Set([1]), "must be an array"],
    ["map", new Map([["a", 1]]), "must be a plain object"],
    ["share", 0.11, "must be at most 0.1"],
    ["ratio", NaN, "must be at least 0"],
    ["big", 9007199254740994n, "must be at most 9007199254740993"],
    ["short", "😀", "must have at least 2 characters"],
    ["short", "", "must have at least 2 characters"],
    ["short", "abcd", "must have at most 3 characters"],
    ["word", "a1", "must match ^\\p{L}+$"],
    ["word", "123456", "must have at most 5 characters"],
    ["digest", new Uint8Array(3), "must have at most 2 bytes"],
    ["some", undefined, "must have at least 1 item"],
    ["few", { a: true, b: true }, "must have at most 1 entry"],
  ])("%s %o is refused: %s", (name, v, message) => {
    expect(issueOf(() => of(name).encode({ v }))).toEqual({ path: "v", message });
    expect(issueOf(() => of(name).toJson({ v }))).toEqual({ path: "v", message });
    expect(of(name)["~standard"].validate({ v })).toEqual({ issues: [{ path: ["v"], message }] });
  });

  test.each([
    ["string", "\ufeffkept"],
    ["string", `\ufeff${"long".repeat(5000)}é`],
    ["string", "a real \ufffd is no error, however long the text around it may be"],
    ["short", "😀😀😀"],
    ["share", 0.1],
    ["share", -0.1],
    ["wild", NaN],
    ["wild", -Infinity],
    ["big", 9007199254740993n],
    ["timestamp", new Date("0001-01-01T00:00:00.000Z")],
    ["timestamp", new Date("9999-12-31T23:59:59.999Z")],
    ["json", null],
    ["json", JSON.parse('{"__proto__": {"toJSON": 1}}')],
    ["map", JSON.parse('{"__proto__": 1, "": 2, "constructor": 3, "a\\nb": 4}')],
    ["bigMap", { "18446744073709551615": true, "0": false }],
  ])("%s survives, case %#", (name, v) => {
    for (const value of roundTrips(of(name), { v })) {
      expect(value).toEqual({ v });
      expect(Object.getPrototypeOf(value.v ?? {})).toBe(Object.getPrototypeOf(v ?? {}));
    }
  });

  test.each(["01", "+1", "-0", "1.0", "", "2147483648"])("the integer key %o is refused", (key) => {
    for (const method of ["encode", "toJson", "fromJson"]) {
      expect(issueOf(() => of("intMap")[method]({ v: { [key]: true } })).path).toBe(`v["${key}"]`);
    }
  });

  test.each([
    { count: 0, gift: false, note: "", extra: null },
    { payment: { case: "cents", value: 0 } },
    { payment: { case: "paid", value: false } },
    { payment: { case: "iban", value: "" } },
    {},
  ])("what is set stays set, and nothing else is: %o", (members) => {
    const value = { ...order, ...members };
    expect(roundTrips(Order, value)).toStrictEqual([value, value]);
  });

  test("may come from another realm", () => {
    for (const [name, source] of [
      ["bytes", "new Uint8Array(1)"],
      ["timestamp", "new Date(5)"],
      ["map", "({ a: 1 })"],
    ]) {
      const [binary, json] = roundTrips(of(name), { v: runInNewContext(source) });
      expect(of(name).toJson(binary)).toEqual(of(name).toJson(json));
    }
  });

  test("members of Object.prototype are renamed in TypeScript only", () => {
    const value = { constructor$: 1, __proto__$: { quantity: 2 } };
    expect(JSON.stringify(Inherited.toJson(value))).toBe('{"constructor":1,"__proto__":{"qty":2}}');
    expect(roundTrips(Inherited, value)).toEqual([value, value]);
    expect(issueOf(() => Inherited.fromJson({}))).toEqual({ path: "constructor", message: "is required" });
  });

  test("the Standard Schema gives a clean copy", () => {
    expect(Order["~standard"].validate({ unknown: 1, note: null })).toStrictEqual({ value: order });
  });
});

test.each([Promise.resolve({ v: [1] }), new Map([["v", [1]]])])("%o is not taken for an empty message", (value) => {
  for (const method of ["encode", "toJson", "fromJson"])
    expect(issueOf(() => of("list")[method](value)).message).toBe("must be a plain object");
});

describe("the path of an error", () => {
  const lines = [{ quantity: 1 }, { quantity: 1 }, { quantity: 0 }];
  test.each([
    [{ lines }, "lines[2].quantity"],
    [{ lines: [undefined] }, "lines[0]"],
    [{ byName: { plain: lines[2] } }, "byName.plain.quantity"],
    [{ byName: { 'a"b': lines[2] } }, 'byName["a\\"b"].quantity'],
    [{ byName: { ["k".repeat(5000)]: lines[2] } }, `byName["${"k".repeat(100)}…"].quantity`],
    [{ payment: { case: "line", value: lines[2] } }, "payment.value.quantity"],
    [{ payment: { case: "cash", value: 1 } }, "payment"],
    [{ extra: { a: [undefined] } }, "extra.a[0]"],
  ])("in memory, case %#", (members, path) => {
    expect(issueOf(() => Order.encode({ ...order, ...members })).path).toBe(path);
  });

  test("in JSON uses the names that were sent", () => {
    expect(issueOf(() => Order.fromJson({ lines: [{ qty: 1 }, { qty: 0 }] })).path).toBe("lines[1].qty");
    expect(issueOf(() => Order.fromJson({ line: {} })).path).toBe("line.qty");
  });
});

describe("JSON", () => {
  test.each([
    ["int64", -5n, "-5"],
    ["wild", Infinity, "Infinity"],
    ["bytes", Uint8Array.of(251, 255), "+/8="],
    ["timestamp", new Date(-1), "1969-12-31T23:59:59.999Z"],
    ["Strict", "b", "b"],
  ])("writes %s", (name, v, json) => expect(of(name).toJson({ v })).toEqual({ v: json }));

  test.each([
    ["int64", 9007199254740991, 9007199254740991n],
    ["int32", -0, 0],
    ["timestamp", "1970-01-01t01:00:00.0019+01:00", new Date(1)],
    ["timestamp", "2024-02-29T00:00:00z", new Date("2024-02-29T00:00:00Z")],
    ["Lenient", "newer", "other"],
    ["list", null, []],
    ["map", undefined, {}],
  ])("reads %s %o", (name, json, v) => expect(of(name).fromJson({ v: json, unknown: 1 })).toStrictEqual({ v }));

  test.each([
    ...[2 ** 53, 1.5, "", " 1", "0x10", "01", "1e3", "9223372036854775808"].map((json) => ["int64", json]),
    ...["AA", "A===", "-_8=", "AA A", "AA==AA==", 5].map((json) => ["bytes", json]),
    ...[
      "2023-02-29T00:00:00Z",
      "2020-01-01",
      "2020-01-01T00:00:00",
      "2020-01-01T24:00:00Z",
      "2016-12-31T23:59:60Z",
    ].map((json) => ["timestamp", json]),
    ["timestamp", "0001-01-01T00:00:00+01:00"],
    ["timestamp", 0],
    ["int32", "1"],
    ["int32", undefined],
    ["float64", "NaN"],
    ["wild", Infinity],
    ["string", "\ud800"],
    ["Strict", "c"],
    ["Lenient", 9],
    ["json", undefined],
  ])("refuses %s %o", (name, json) => expect(issueOf(() => of(name).fromJson({ v: json })).path).toBe("v"));

  test("null is absent, and so is an unknown member of an optional oneof", () => {
    expect(Order.fromJson({ note: null, iban: null, voucher: "x" })).toStrictEqual(order);
  });

  test("a oneof takes exactly one member", () => {
    expect(Chosen.fromJson({ a: null, b: [] })).toEqual({ one: { case: "b", value: [] } });
    expect(issueOf(() => Chosen.fromJson({})).message).toBe('must have one of "a", "b"');
    expect(issueOf(() => Chosen.fromJson({ a: 1, b: [] })).message).toBe('must have only one of "a", "b"');
  });
});
