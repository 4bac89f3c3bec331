import type { JsonValue } from "../../runtime/codec/codec.js";
import type { MethodKind } from "../../runtime/model/method.js";
import type { Span } from "./finding.js";

/** A set of `.rpc` files with their names resolved. All outputs are made from one that has passed every check. */
export interface Schema {
  /** Sorted by path. Includes the files imported from packages. */
  readonly files: readonly SchemaFile[];
}

export interface SchemaFile {
  /** With forward slashes: `a/shop.rpc` below the schema folder, or `@acme/contracts/users.rpc` for a package. */
  readonly path: string;
  /** The npm package that the file comes from. */
  readonly packageName: string | undefined;
  /** What its `package` line says. */
  readonly protoPackage: { readonly name: string; readonly span: Span } | undefined;
  /** In the order written. An imported declaration keeps its own name and file; a local alias leaves no trace. */
  readonly declarations: readonly Declaration[];
}

export type Declaration = TypeDeclaration | StatusDeclaration | ServiceDeclaration | AnnotationDeclaration;
export type TypeDeclaration = AliasDeclaration | EnumDeclaration | MessageDeclaration | UnionDeclaration;

/** What every declaration and member has. */
export interface Named {
  readonly name: string;
  /** Where the name is written. */
  readonly span: Span;
  /** The `///` lines, without their markers, joined by `\n`. */
  readonly doc: string | undefined;
  /** The reason given to `@deprecated`, which may be empty. */
  readonly deprecated: string | undefined;
}

interface TopLevel extends Named {
  readonly file: SchemaFile;
}

export type IntegerName = "int" | "int32" | "uint32" | "sint32" | "fixed32" | "sfixed32";
export type BigIntegerName = "int64" | "uint64" | "sint64" | "fixed64" | "sfixed64";
export type FloatName = "float32" | "float64";
export type ScalarName = IntegerName | BigIntegerName | FloatName | "bool" | "string" | "bytes" | "timestamp" | "json";

export type Type =
  | { readonly kind: "scalar"; readonly name: ScalarName }
  | { readonly kind: "list"; readonly item: Type }
  | { readonly kind: "map"; readonly key: Type; readonly value: Type }
  | { readonly kind: "nullable"; readonly type: Type }
  | { readonly kind: "named"; readonly declaration: TypeDeclaration }
  /** Stands for a type that has been reported, so it occurs only in a model with errors. */
  | { readonly kind: "error" };

export type StringFormat = "uuid" | "email" | "uri" | "date" | "decimal" | "duration";

/** The annotations written on one field or alias. Those of the aliases beneath it hold as well. */
export interface Constraints {
  /** A bigint exactly when the type is a 64-bit integer. */
  readonly min?: number | bigint;
  readonly max?: number | bigint;
  readonly pattern?: string;
  readonly format?: StringFormat;
  readonly nonFinite?: true;
  /** The schema's own words for the issue of a constraint. */
  readonly texts?: { readonly [Name in "min" | "max" | "pattern" | "format"]?: string };
}

/** A value that is written in a schema, and has been checked against its type. */
export interface Literal {
  /** As generated code holds it. */
  readonly value: unknown;
  readonly json: JsonValue;
}

/** `type Sku = string`. An alias never reaches itself except through a message. */
export interface AliasDeclaration extends TopLevel {
  readonly kind: "alias";
  readonly type: Type;
  readonly constraints: Constraints;
  readonly brand: boolean;
}

export interface Reserved {
  /** Both ends are included. */
  readonly ranges: readonly { readonly from: number; readonly to: number }[];
  readonly names: readonly string[];
}

export interface EnumMember extends Named {
  readonly number: number;
  readonly fallback: boolean;
  /** The name given to `@proto`. */
  readonly protoName?: string;
}

export interface EnumDeclaration extends TopLevel {
  readonly kind: "enum";
  readonly members: readonly EnumMember[];
  readonly jsonNumber: boolean;
  readonly reserved: Reserved;
}

export interface Field extends Named {
  readonly kind: "field";
  readonly number: number;
  /** The name given to `@json`, or else the field's own. */
  readonly jsonName: string;
  /** The name given to `@proto`. */
  readonly protoName?: string;
  readonly optional: boolean;
  readonly type: Type;
  readonly constraints: Constraints;
  readonly default: Literal | undefined;
}

export interface Oneof extends Named {
  readonly kind: "oneof";
  readonly optional: boolean;
  readonly fields: readonly Field[];
}

export interface MessageDeclaration extends TopLevel {
  readonly kind: "message";
  readonly members: readonly (Field | Oneof)[];
  readonly reserved: Reserved;
  /** Set on the `{ … }` body of a status, which takes the status's name and is not among its file's declarations. */
  readonly inline: boolean;
}

export interface UnionMember extends Named {
  readonly number: number;
  /** A message, or an alias of one. */
  readonly type: Type;
}

export interface UnionDeclaration extends TopLevel {
  readonly kind: "union";
  /** The property that holds a member's name, in memory and in JSON. */
  readonly tag: string;
  readonly members: readonly UnionMember[];
  readonly reserved: Reserved;
}

/** `annotation scope: string`. */
export interface AnnotationDeclaration extends TopLevel {
  readonly kind: "annotation";
  /** A flag has none. */
  readonly type: Type | undefined;
}

export interface AnnotationUse {
  readonly declaration: AnnotationDeclaration;
  /** `true` for a flag. */
  readonly value: JsonValue;
}

export interface StatusDeclaration extends TopLevel {
  readonly kind: "status";
  readonly number: number;
  readonly details: Type | undefined;
  /** The code given to `@jsonRpc`, or else the status's number. */
  readonly jsonRpcCode: number;
  /** The name given to `@grpc`, such as `NOT_FOUND`. */
  readonly grpcCode: string | undefined;
}

export interface Method extends Named {
  readonly kind: MethodKind;
  readonly wireName: string;
  /** For a stream, the type of one item. */
  readonly request: Type | undefined;
  readonly response: Type | undefined;
  /** The method's own statuses, then its service's. Empty for a notification. */
  readonly throws: readonly StatusDeclaration[];
  readonly idempotent: boolean;
  /** Further names on the wire, those that its service's `@alias` gives it included. */
  readonly aliases: readonly string[];
  readonly bareParams: boolean;
  /** The method's own, and those of its service that it does not override. */
  readonly annotations: readonly AnnotationUse[];
}

export interface ServiceDeclaration extends TopLevel {
  readonly kind: "service";
  /** The name given to `@name`, or else the service's own. */
  readonly wireName: string;
  readonly methods: readonly Method[];
  readonly annotations: readonly AnnotationUse[];
}
