import type { ScalarName } from "../model/model.js";

/** Protobuf's wire types. */
export const Wire = { varint: 0, fixed64: 1, sized: 2, fixed32: 5 } as const;

interface Scalar {
  readonly typescript: "number" | "bigint" | "boolean" | "string" | "Uint8Array" | "Date" | "JsonValue";
  readonly wire: number;
  /** The runtime's JSON form, which is the same for types that differ only in binary. */
  readonly form: string;
}

export const scalars: Readonly<Record<ScalarName, Scalar>> = {
  bool: { typescript: "boolean", wire: Wire.varint, form: "boolForm" },
  string: { typescript: "string", wire: Wire.sized, form: "stringForm" },
  int: { typescript: "number", wire: Wire.varint, form: "intForm" },
  int32: { typescript: "number", wire: Wire.varint, form: "int32Form" },
  uint32: { typescript: "number", wire: Wire.varint, form: "uint32Form" },
  sint32: { typescript: "number", wire: Wire.varint, form: "int32Form" },
  fixed32: { typescript: "number", wire: Wire.fixed32, form: "uint32Form" },
  sfixed32: { typescript: "number", wire: Wire.fixed32, form: "int32Form" },
  int64: { typescript: "bigint", wire: Wire.varint, form: "int64Form" },
  uint64: { typescript: "bigint", wire: Wire.varint, form: "uint64Form" },
  sint64: { typescript: "bigint", wire: Wire.varint, form: "int64Form" },
  fixed64: { typescript: "bigint", wire: Wire.fixed64, form: "uint64Form" },
  sfixed64: { typescript: "bigint", wire: Wire.fixed64, form: "int64Form" },
  float32: { typescript: "number", wire: Wire.fixed32, form: "float32Form" },
  float64: { typescript: "number", wire: Wire.fixed64, form: "float64Form" },
  bytes: { typescript: "Uint8Array", wire: Wire.sized, form: "bytesForm" },
  timestamp: { typescript: "Date", wire: Wire.sized, form: "timestampForm" },
  json: { typescript: "JsonValue", wire: Wire.sized, form: "jsonForm" },
};
