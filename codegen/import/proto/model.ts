// Protobuf files with every name, feature and default resolved.
import type { Source, Span } from "../../model/finding.js";
import type { Statement } from "./statements.js";

export interface ProtoElement {
  readonly name: string;
  /** The span of its statement, the very object, or the start of the file if that has no text. */
  readonly span: Span;
  readonly deprecated: boolean;
  /** Whether it has options that this model leaves out. */
  readonly hasOtherOptions: boolean;
}

/** A name, or numbers with both ends included. */
export type Reserved = string | readonly [from: number, to: number];

interface Declared extends ProtoElement {
  /** With its package and no leading dot: `acme.Order.Line`. */
  readonly fullName: string;
  readonly file: ProtoFile;
  readonly parent: ProtoMessage | undefined;
}

export interface ProtoMessage extends Declared {
  readonly kind: "message";
  /** In the order written, those of oneofs included. */
  readonly fields: ProtoField[];
  readonly reserved: readonly Reserved[];
}

export interface ProtoEnumValue extends ProtoElement {
  readonly number: number;
}

export interface ProtoEnum extends Declared {
  readonly kind: "enum";
  /** In the order written. A field that declares no default has the first. */
  readonly values: readonly ProtoEnumValue[];
  readonly reserved: readonly Reserved[];
}

export interface ProtoService extends Declared {
  readonly kind: "service";
  readonly methods: ProtoMethod[];
}

export type ProtoType = ProtoMessage | ProtoEnum;
export type ProtoDeclaration = ProtoType | ProtoService;

const scalarNames = [
  ...["double", "float", "bool", "string", "bytes", "int32", "uint32", "sint32", "fixed32", "sfixed32"],
  ...["int64", "uint64", "sint64", "fixed64", "sfixed64"],
] as const;

export interface ProtoScalar {
  readonly kind: "scalar";
  readonly name: (typeof scalarNames)[number];
}

export const scalars: ReadonlyMap<string, ProtoScalar> = new Map(
  scalarNames.map((name) => [name, { kind: "scalar", name }]),
);

/**
 * An integer of any width is a `bigint`. A `float` is the shortest number that rounds to its 32 bits. A `string` that
 * is not UTF-8, which proto2 allows, is bytes.
 */
export type ProtoDefault = bigint | number | boolean | string | Uint8Array | ProtoEnumValue;

export interface ProtoField extends ProtoElement {
  readonly number: number;
  readonly jsonName: string;
  /** For a list or map, the type of its values. */
  readonly type: ProtoScalar | ProtoType;
  readonly mapKey: ProtoScalar | undefined;
  /** An `explicit` field tells unset from zero, and an `implicit` one does not. Lists and maps are `repeated`. */
  readonly presence: "explicit" | "implicit" | "required" | "repeated";
  readonly oneof: ProtoElement | undefined;
  /** As declared with `[default = …]`. */
  readonly default: ProtoDefault | undefined;
  /** A message sent as a group. */
  readonly delimited: boolean;
  /** A list that could be packed, and is not. */
  readonly expanded: boolean;
}

export interface ProtoPayload {
  readonly type: ProtoMessage;
  readonly stream: boolean;
}

export interface ProtoMethod extends ProtoElement {
  readonly request: ProtoPayload;
  readonly response: ProtoPayload;
  readonly idempotent: boolean;
}

export interface ProtoExtension {
  readonly name: string;
  readonly span: Span;
  /** The name of the message that it extends, as written. */
  readonly extendee: string;
  readonly isOption: boolean;
}

export interface ProtoFile {
  /** As an `import` names it: `google/pubsub/v1/pubsub.proto`. */
  readonly path: string;
  /** Empty for none. */
  readonly packageName: string;
  readonly source: Source;
  /** Empty for a file that came as a descriptor. */
  readonly statements: readonly Statement[];
  /** In the order written, nested ones included. */
  readonly declarations: ProtoDeclaration[];
  readonly extensions: ProtoExtension[];
}

export const maxFieldNumber = 2 ** 29 - 1;
