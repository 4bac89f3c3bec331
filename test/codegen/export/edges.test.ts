// Each rule at its edges, where random values seldom land.
import { describe, expect, it } from "vitest";
import { generate } from "../../support/generate.js";
import { accepts, jsonSchemaValidators, strictAjv } from "./support.js";

const base64 = (size) => Buffer.alloc(size, 7).toString("base64");
const sized = (min, max) => {
  const sizes = Array.from({ length: 12 }, (_, size) => size);
  const fits = (size) => size >= min && size <= max;
  return [
    `v: bytes = 1 @min(${min}) @max(${max})`,
    sizes.filter(fits).map(base64),
    sizes.filter((size) => !fits(size)).map(base64),
  ];
};

/** A field `v`, the values that it takes, and those that it refuses. Undefined leaves the field out. */
const fields = [
  [
    "v: int64 = 1",
    ["-9223372036854775808", "9223372036854775807", "0", 2 ** 53 - 1],
    ["9223372036854775808", "-9223372036854775809", "-0", "01", "1.0", " 1", "", 2 ** 53, 1.5, null, undefined],
  ],
  ["v: fixed64 = 1", ["18446744073709551615", 0], ["18446744073709551616", "-1", -1]],
  [
    "v: sint64 = 1 @min(9007199254740993) @max(9007199254740995)",
    ["9007199254740993", "9007199254740995"],
    ["9007199254740992", "9007199254740996", 9007199254740994],
  ],
  ["v: int = 1", [2 ** 53 - 1, -(2 ** 53) + 1], [2 ** 53, "1", 0.5]],
  ["v: uint32 = 1", [0, 2 ** 32 - 1], [-1, 2 ** 32]],
  ["v: float32 = 1", [3.4028235e38, -3.4028235677973362e38], [3.4028235677973366e38, -1e39, "NaN"]],
  ["v: float64 = 1 @nonFinite", [1e308, "NaN", "Infinity", "-Infinity"], ["nan", "1", null]],
  ["v: float64 = 1 @nonFinite @min(0.5)", [0.5, "Infinity"], [0.4, "NaN", "-Infinity"]],
  ["v: string = 1 @min(2) @max(2)", ["ab", "😀😀"], ["😀", "abc"]],
  ['v: Lower = 1 @pattern("z$") @max(3)', ["abz"], ["Abz", "aba", "abcz"]],
  [
    'v: string = 1 @format("uuid")',
    ["3F2C8A1E-7b4d-4c9a-9e15-6d0b5a7c2e41"],
    ["urn:uuid:3f2c8a1e-7b4d-4c9a-9e15-6d0b5a7c2e41"],
  ],
  ['v: string = 1 @format("email") @max(7)', ["a@b.c"], ["a@b", "abc@de.fg"]],
  ['v: string = 1 @format("date")', ["2000-02-29"], ["1900-02-29", "2023-04-31"]],
  ['v: string = 1 @format("uri")', ["https://[::1]:80/a?b#c", "a:b"], ["/a", "a:%zz", "a: b"]],
  ["v: bytes = 1", ["", "AA==", "AAA=", "+/+/"], ["A", "AA", "A===", "====", "AA=A", "-_-_", "AA==\n"]],
  sized(0, 0),
  sized(1, 4),
  sized(2, 2),
  sized(3, 6),
  sized(5, 8),
  [
    "v: timestamp = 1",
    ["0001-01-01T00:00:00Z", "9999-12-31T23:59:59.999999999Z", "2024-02-29t12:00:00+05:30"],
    [
      "0000-06-01T00:00:00Z",
      "2023-02-29T00:00:00Z",
      "2016-12-31T23:59:60Z",
      "2030-01-01 00:00:00Z",
      "2030-01-01T00:00:00",
      0,
    ],
  ],
  ["v: json = 1", [null, [{}]], [undefined]],
  ["v?: bool = 1", [false, null, undefined], [0]],
  ["v: int[][] = 1", [null, undefined, [null, [1]]], [[[null]], {}]],
  ["v: int[] = 1 @min(1)", [[1]], [[], null, undefined]],
  [
    "v: map<int32, bool> = 1 @max(1)",
    [{ "-2147483648": true }, null],
    [{ 2147483648: true }, { "-0": true }, { "": true }, { 1: true, 2: true }, []],
  ],
  ["v: map<Lower, int> = 1", [{ a: 1 }], [{ A: 1 }, { "a\n": "1" }, { a: null }]],
  ["v: Open = 1", ["known", "new", ""], [1, null]],
  ["v: Closed = 1", ["only"], ["new", "toString", 0]],
  [
    "v: One = 1",
    [{ a: 0 }, { a: null, list: [] }, { any: null }, { a: 1, other: 1 }],
    [{}, { a: null }, { list: null }, { a: 1, list: [] }, { a: 1, any: null }, { a: "1" }],
  ],
  ["v: Maybe = 1", [{}, { a: null, b: null }, { other: 1 }, { b: "" }], [{ a: 1, b: "" }, [], null]],
];

const text = `
  type Lower = string @pattern("^[a-z]")
  enum Open { unknown = 0 @fallback; known = 1 }
  enum Closed { only = 0 }
  message One { oneof pick { a: int = 1; list: int[] = 2; any: json = 3 } }
  message Maybe { oneof pick? { a: int = 1; b: string = 2 } }
  message Limits { text?: string = 1; time?: timestamp = 2 }
  ${fields.map(([field], index) => `message M${index} { ${field} }`).join("\n")}`;
const generated = await generate(text, ["main", "schemas"]);
const ajv = strictAjv();
const exportedValidator = jsonSchemaValidators(text);

function verdicts(name, json) {
  return {
    fromJson: accepts(generated[name], json),
    typebox: ajv.compile(generated[`${name}Schema`])(json),
    exported: exportedValidator("test", name)(json),
  };
}

describe("fromJson, TypeBox and JSON Schema", () => {
  it.each(fields.map((row, index) => [...row, index]))("agree on %s", (_, good, bad, index) => {
    for (const v of [...good, ...bad]) {
      const valid = good.includes(v);
      expect(verdicts(`M${index}`, v === undefined ? {} : { v }), JSON.stringify(v)).toEqual({
        fromJson: valid,
        typebox: valid,
        exported: valid,
      });
    }
  });

  it("differ where the manual says so", () => {
    for (const json of [{ text: "\ud800" }, { time: "9999-12-31T23:59:59-01:00" }]) {
      expect(verdicts("Limits", json)).toEqual({ fromJson: false, typebox: true, exported: true });
    }
    expect(verdicts("Limits", { time: "0000-12-31T23:59:59-01:00" })).toEqual({
      fromJson: true,
      typebox: false,
      exported: false,
    });
  });
});
