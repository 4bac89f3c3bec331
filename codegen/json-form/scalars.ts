import { datePattern, timePattern } from "../../runtime/codec/formats.js";
import { formats, patternOf } from "../model/formats.js";
import type { BigIntegerName, FloatName, IntegerName, ScalarName, StringFormat } from "../model/model.js";
import { isIntegerName, scalars } from "../model/scalars.js";
import type { MergedConstraints } from "../model/types.js";
import { rangePattern } from "./decimal.js";
import { defined, type JsonSchema } from "./json-schema.js";

/** A form of the language itself whose pattern is too long to repeat at each field. */
export interface Builtin {
  readonly kind: "builtin";
  readonly name: string;
  readonly schema: JsonSchema;
}

type Bounds = Partial<Pick<MergedConstraints, "min" | "max">>;

/** From here on, a number rounds to a float32's infinity. */
const FLOAT32_LIMIT = 2 ** 128 - 2 ** 103;

function builtin(name: string, schema: JsonSchema): Builtin {
  return { kind: "builtin", name, schema };
}

const stringFormats = Object.fromEntries(
  (Object.keys(formats) as StringFormat[]).map((name) => {
    const format = formats[name].inJsonSchema ? name : undefined;
    return [name, builtin(name, defined({ type: "string", format, pattern: patternOf(name).source }))];
  }),
) as Readonly<Record<StringFormat, Builtin>>;

const int64 = builtin("int64", bigInteger("int64", {}));
const uint64 = builtin("uint64", bigInteger("uint64", {}));
const timestamp = builtin("timestamp", {
  type: "string",
  format: "date-time",
  pattern: `^(?!0000)${datePattern.source.slice(1, -1)}${timePattern.source.slice(1)}`,
});

export function scalarSchema(
  name: ScalarName,
  constraints: MergedConstraints,
  refer: (to: Builtin) => JsonSchema,
): JsonSchema {
  switch (name) {
    case "bool":
      return { type: "boolean" };
    case "json":
      return {};
    case "timestamp":
      return refer(timestamp);
    case "string":
      return string(constraints, refer);
    case "bytes":
      return bytes(constraints);
    case "float32":
    case "float64":
      return float(name, constraints);
    default: {
      const [least, most] = rangeOf(name, constraints);
      if (!name.endsWith("64")) return { type: "integer", minimum: Number(least), maximum: Number(most) };
      if (constraints.min !== undefined || constraints.max !== undefined) return bigInteger(name, constraints);
      return refer(least < 0n ? int64 : uint64);
    }
  }
}

/** The rule for a map's keys, which are strings whatever their type, or undefined if any string will do. */
export function keySchema(
  name: ScalarName,
  constraints: MergedConstraints,
  refer: (to: Builtin) => JsonSchema,
): JsonSchema | undefined {
  if (isIntegerName(name)) return { type: "string", pattern: rangePattern(...rangeOf(name, constraints)) };
  const schema = string(constraints, refer);
  return Object.keys(schema).join() === "type" ? undefined : schema;
}

export function rangeOf(name: IntegerName | BigIntegerName, { min, max }: Bounds): [bigint, bigint] {
  return [BigInt(min ?? scalars[name].min), BigInt(max ?? scalars[name].max)];
}

export function asNumber(bound: number | bigint | undefined): number | undefined {
  return bound === undefined ? undefined : Number(bound);
}

function bigInteger(name: IntegerName | BigIntegerName, bounds: Bounds): JsonSchema {
  const [least, most] = rangeOf(name, bounds);
  const text: JsonSchema = { type: "string", pattern: rangePattern(least, most) };
  const minimum = Math.max(Number(least), Number.MIN_SAFE_INTEGER);
  const maximum = Math.min(Number(most), Number.MAX_SAFE_INTEGER);
  return minimum <= maximum ? { anyOf: [text, { type: "integer", minimum, maximum }] } : text;
}

function float(name: FloatName, { min, max, nonFinite }: MergedConstraints): JsonSchema {
  const number = defined({
    type: "number",
    minimum: asNumber(min),
    maximum: asNumber(max),
    exclusiveMinimum: name === "float32" && min === undefined ? -FLOAT32_LIMIT : undefined,
    exclusiveMaximum: name === "float32" && max === undefined ? FLOAT32_LIMIT : undefined,
  });
  const words = [
    ...(min === undefined && max === undefined ? ["NaN"] : []),
    ...(max === undefined ? ["Infinity"] : []),
    ...(min === undefined ? ["-Infinity"] : []),
  ];
  return nonFinite && words.length > 0 ? { anyOf: [number, { type: "string", enum: words }] } : number;
}

function string({ min, max, patterns, format }: MergedConstraints, refer: (to: Builtin) => JsonSchema): JsonSchema {
  if (format !== undefined && min === undefined && max === undefined && patterns.length === 0)
    return refer(stringFormats[format]);
  const more = [
    ...patterns.slice(1).map((pattern): JsonSchema => ({ type: "string", pattern })),
    ...(format === undefined ? [] : [refer(stringFormats[format])]),
  ];
  return defined({
    type: "string",
    minLength: asNumber(min),
    maxLength: asNumber(max),
    pattern: patterns[0],
    allOf: more.length > 0 ? more : undefined,
  });
}

function bytes({ min, max }: MergedConstraints): JsonSchema {
  // Four characters hold up to three bytes, so the length alone is too coarse: the padding has to be counted too.
  const length = (size: Bounds["min"]): number | undefined =>
    size === undefined ? undefined : Math.ceil(Number(size) / 3) * 4;
  const minLength = length(min);
  const maxLength = length(max);
  const padding = (size: Bounds["min"]): number => (3 - (Number(size ?? 0) % 3)) % 3;
  const exact: JsonSchema[] = [];
  if (minLength !== undefined && padding(min) < 2 && minLength > 0) {
    exact.push({ not: { type: "string", maxLength: minLength, pattern: `${"=".repeat(padding(min) + 1)}$` } });
  }
  if (maxLength !== undefined && padding(max) > 0) {
    exact.push({
      anyOf: [
        { type: "string", maxLength: maxLength - 4 },
        { type: "string", pattern: `${"=".repeat(padding(max))}$` },
      ],
    });
  }
  return defined({
    type: "string",
    contentEncoding: "base64",
    pattern: "^(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$",
    minLength,
    maxLength,
    allOf: exact.length > 0 ? exact : undefined,
  });
}
