// All that the stages know of the built-in types.
import type { BigIntegerName, FloatName, IntegerName, ScalarName } from "./model.js";

/** Protobuf's wire types. */
export const Wire = { varint: 0, fixed64: 1, sized: 2, fixed32: 5 } as const;

type Form = "bool" | "string" | "int" | `${"int" | "uint" | "float"}${32 | 64}` | "bytes" | "timestamp" | "json";

interface Scalar {
  /** One line, for the editor. */
  readonly doc: string;
  readonly typescript: "number" | "bigint" | "boolean" | "string" | "Uint8Array" | "Date" | "JsonValue";
  /** The runtime's JSON form, which is the same for types that differ only in binary. */
  readonly form: `${Form}Form`;
  readonly proto: string;
  readonly wire: number;
}

export interface NumericScalar<Bound = number | bigint> extends Scalar {
  readonly min: Bound;
  readonly max: Bound;
  readonly json: "integer" | "decimal string" | "float";
  /** Two types read each other's bytes only if this is the same. */
  readonly binary: keyof typeof numericWires;
}

const numericWires = {
  varint: Wire.varint,
  zigzag: Wire.varint,
  fixed32: Wire.fixed32,
  fixed64: Wire.fixed64,
  float: Wire.fixed32,
  double: Wire.fixed64,
};

const encodingNotes = {
  varint: "",
  zigzag: " In binary, small negative values are short too.",
  fixed32: " In binary it always takes four bytes.",
  fixed64: " In binary it always takes eight bytes.",
};

function integer(
  proto: string,
  sign: "int" | "uint",
  bits: 32 | 64,
  binary: keyof typeof encodingNotes,
): NumericScalar<bigint> {
  const span = 2n ** BigInt(sign === "int" ? bits - 1 : bits);
  const held = bits === 32 ? "" : ": a bigint, and a decimal string in JSON";
  return {
    doc: `${sign === "int" ? "A signed" : "An unsigned"} ${bits}-bit integer${held}.${encodingNotes[binary]}`,
    typescript: bits === 32 ? "number" : "bigint",
    form: `${sign}${bits}Form`,
    proto,
    wire: numericWires[binary],
    min: sign === "int" ? -span : 0n,
    max: span - 1n,
    json: bits === 32 ? "integer" : "decimal string",
    binary,
  };
}

function float(bits: 32 | 64, binary: "float" | "double", max: number): NumericScalar<number> {
  return {
    doc: `A ${bits}-bit floating-point number, which is finite unless \`@nonFinite\` says otherwise.`,
    typescript: "number",
    form: `float${bits}Form`,
    proto: binary,
    wire: numericWires[binary],
    min: -max,
    max,
    json: "float",
    binary,
  };
}

type Table = Record<IntegerName | BigIntegerName, NumericScalar<bigint>> &
  Record<FloatName, NumericScalar<number>> &
  Record<ScalarName, Scalar>;

export const scalars: Readonly<Table> = {
  string: { doc: "Unicode text.", typescript: "string", form: "stringForm", proto: "string", wire: Wire.sized },
  bool: { doc: "True or false.", typescript: "boolean", form: "boolForm", proto: "bool", wire: Wire.varint },
  float32: float(32, "float", 3.4028234663852886e38),
  float64: float(64, "double", Number.MAX_VALUE),
  bytes: {
    doc: "Any bytes: a Uint8Array, and base64 in JSON.",
    typescript: "Uint8Array",
    form: "bytesForm",
    proto: "bytes",
    wire: Wire.sized,
  },
  timestamp: {
    doc: "An instant in the years 1 to 9999: a Date, and RFC 3339 text in JSON.",
    typescript: "Date",
    form: "timestampForm",
    proto: "google.protobuf.Timestamp",
    wire: Wire.sized,
  },
  json: { doc: "Any JSON value.", typescript: "JsonValue", form: "jsonForm", proto: "string", wire: Wire.sized },
  int: {
    ...integer("int64", "int", 64, "varint"),
    doc: "A whole number within ±(2^53 - 1): a number in TypeScript and in JSON.",
    typescript: "number",
    form: "intForm",
    min: BigInt(Number.MIN_SAFE_INTEGER),
    max: BigInt(Number.MAX_SAFE_INTEGER),
    json: "integer",
  },
  int32: integer("int32", "int", 32, "varint"),
  uint32: integer("uint32", "uint", 32, "varint"),
  sint32: integer("sint32", "int", 32, "zigzag"),
  fixed32: integer("fixed32", "uint", 32, "fixed32"),
  sfixed32: integer("sfixed32", "int", 32, "fixed32"),
  int64: integer("int64", "int", 64, "varint"),
  uint64: integer("uint64", "uint", 64, "varint"),
  sint64: integer("sint64", "int", 64, "zigzag"),
  fixed64: integer("fixed64", "uint", 64, "fixed64"),
  sfixed64: integer("sfixed64", "int", 64, "fixed64"),
};

const scalarNames: ReadonlySet<string> = new Set(Object.keys(scalars));

export function isScalarName(name: string): name is ScalarName {
  return scalarNames.has(name);
}

export function isNumericName(name: string): name is IntegerName | BigIntegerName | FloatName {
  return isScalarName(name) && "binary" in scalars[name];
}

export function isIntegerName(name: string): name is IntegerName | BigIntegerName {
  return isNumericName(name) && scalars[name].json !== "float";
}

export function isFloatName(name: string): name is FloatName {
  return isNumericName(name) && scalars[name].json === "float";
}
