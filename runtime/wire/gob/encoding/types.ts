// The types of Go's encoding/gob, both those that a peer defines and those that stand for a schema's.
import type { EnumForm } from "../../../codec/forms.js";

type BasicKind = "bool" | "int" | "uint" | "float" | "bytes" | "string" | "complex" | "interface";

export type GobType = BasicType | SliceType | MapType | StructType | ExternalType | { readonly kind: "undefined" };

export interface BasicType {
  readonly kind: BasicKind;
  readonly id: number;
  /** Set where it stands for an enum, which is read from a name or from a number. */
  readonly members?: EnumForm<string>;
}

/** An array is sent as a slice is. */
export interface SliceType {
  readonly kind: "slice";
  readonly item: GobType;
}

export interface MapType {
  readonly kind: "map";
  readonly key: GobType;
  readonly item: GobType;
}

export interface StructType {
  readonly kind: "struct";
  readonly name: string;
  readonly fields: readonly Field[];
}

/** One that encodes itself as bytes, such as `time.Time`. */
export interface ExternalType {
  readonly kind: "external";
  readonly name: string;
}

export interface Field {
  readonly name: string;
  readonly jsonName: string;
  readonly type: GobType;
  /** What it is when it is not sent. Any but a `zero` field is a pointer in Go. */
  readonly absent: "zero" | "null" | "unset";
}

export const BOOL: BasicType = { kind: "bool", id: 1 };
export const INT: BasicType = { kind: "int", id: 2 };
export const UINT: BasicType = { kind: "uint", id: 3 };
export const FLOAT: BasicType = { kind: "float", id: 4 };
export const BYTES: BasicType = { kind: "bytes", id: 5 };
export const STRING: BasicType = { kind: "string", id: 6 };
export const INTERFACE: BasicType = { kind: "interface", id: 8 };
export const BUILT_IN: readonly BasicType[] = [
  BOOL,
  INT,
  UINT,
  FLOAT,
  BYTES,
  STRING,
  { kind: "complex", id: 7 },
  INTERFACE,
];
export const FIRST_DEFINED_ID = 64;

export const TIME: ExternalType = { kind: "external", name: "Time" };
/** Stands for no request and for no response. */
export const NOTHING: StructType = struct("", {});

export function struct(
  name: string,
  fields: Readonly<Record<string, GobType>>,
  absent: Field["absent"] = "zero",
): StructType {
  return {
    kind: "struct",
    name,
    fields: Object.entries(fields).map(([name, type]) => ({ name, jsonName: name, type, absent })),
  };
}

const COMMON = struct("CommonType", { Name: STRING, Id: INT });
const SELF_ENCODING = struct("gobEncoderType", { CommonType: COMMON });

/** A definition is itself a value, of this type, which both ends know beforehand. */
export const DEFINITION: StructType = struct(
  "wireType",
  {
    ArrayT: struct("arrayType", { CommonType: COMMON, Elem: INT, Len: INT }),
    SliceT: struct("sliceType", { CommonType: COMMON, Elem: INT }),
    StructT: struct("structType", {
      CommonType: COMMON,
      Field: { kind: "slice", item: struct("fieldType", { Name: STRING, Id: INT }) },
    }),
    MapT: struct("mapType", { CommonType: COMMON, Key: INT, Elem: INT }),
    GobEncoderT: SELF_ENCODING,
    BinaryMarshalerT: SELF_ENCODING,
    TextMarshalerT: SELF_ENCODING,
  },
  "unset",
);

type Common = { CommonType: { Name: string; Id: number } };

/** A value of `DEFINITION`, which has one of its members. */
export type Definition = {
  ArrayT?: Common & { Elem: number };
  SliceT?: Common & { Elem: number };
  StructT?: Common & { Field: { Name: string; Id: number }[] };
  MapT?: Common & { Key: number; Elem: number };
  GobEncoderT?: Common;
  BinaryMarshalerT?: Common;
  TextMarshalerT?: Common;
};
