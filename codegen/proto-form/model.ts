// A schema as protobuf sees it. `export proto` prints this, and generated code carries it for gRPC and ProtoJSON.
import type {
  EnumDeclaration,
  EnumMember,
  Field,
  MessageDeclaration,
  Method,
  Oneof,
  SchemaFile,
  ServiceDeclaration,
  StatusDeclaration,
  TypeDeclaration,
  UnionDeclaration,
  UnionMember,
} from "../model/model.js";

export interface ProtoForm {
  readonly files: ReadonlyMap<SchemaFile, PbFile>;
  /** Every message, union and enum. */
  readonly types: ReadonlyMap<TypeDeclaration, PbDefinition | PbWellKnown>;
  readonly methods: ReadonlyMap<Method, PbMethod>;
}

export interface PbFile {
  readonly source: SchemaFile;
  readonly path: string;
  readonly package: string;
  /** The package's scope, in which protobuf keeps types, services, enum values and inner packages. */
  readonly scope: Set<string>;
  /** In the order written, nested ones included. */
  readonly types: PbDefinition[];
  /** The messages that stand for what protobuf cannot say in place. */
  readonly wrappers: PbMessage[];
  readonly services: PbService[];
}

interface Defined {
  readonly file: PbFile;
  readonly parent: PbMessage | undefined;
  readonly name: string;
}

export interface PbMessage extends Defined {
  readonly kind: "message";
  /** What it stands for. A wrapper has the kind of thing that it holds. */
  readonly source: MessageDeclaration | UnionDeclaration | "value" | "collection" | "nullable";
  /** In the order written. */
  readonly fields: PbField[];
  readonly reservedNames: string[];
  /** The names inside it. */
  readonly scope: Set<string>;
}

export interface PbEnum extends Defined {
  readonly kind: "enum";
  readonly source: EnumDeclaration;
  /** Zero comes first, as proto3 wants. */
  readonly values: { readonly source: EnumMember; readonly name: string }[];
  readonly reservedNames: string[];
}

export type PbDefinition = PbMessage | PbEnum;

/** A type of protobuf's own, which every compiler supplies. */
export interface PbWellKnown {
  readonly kind: "wellKnown";
  readonly fullName: string;
  readonly path: string;
}

export type PbType = PbDefinition | PbWellKnown | { readonly kind: "scalar"; readonly name: string };

/** What a field holds. */
export interface PbSlot {
  readonly type: PbType;
  readonly label?: "optional" | "repeated";
  /** For a map, the scalar type of its keys. */
  readonly key?: string;
}

export interface PbField extends PbSlot {
  /** A wrapper's field has none. */
  readonly source: Field | UnionMember | undefined;
  readonly number: number;
  readonly name: string;
  readonly jsonName: string;
  readonly oneof?: PbOneof;
}

export interface PbOneof {
  /** A union's has none. */
  readonly source: Oneof | undefined;
  readonly name: string;
}

export interface PbService {
  readonly source: ServiceDeclaration;
  readonly name: string;
  readonly methods: PbMethod[];
}

export interface PbMethod {
  readonly source: Method;
  readonly file: PbFile;
  readonly name: string;
  /** `/package.Service/Method`. */
  readonly path: string;
  /** The paths that its `@alias` names give. */
  readonly aliases: readonly string[];
  readonly request: PbType;
  readonly response: PbType;
  /** In the order of the method's `throws`. */
  readonly statuses: readonly { readonly source: StatusDeclaration; readonly details: PbType | undefined }[];
}

/** The name within its package: `Order.Line`. */
export function relativeName({ parent, name }: PbDefinition): string {
  return parent ? `${relativeName(parent)}.${name}` : name;
}

/** A scalar's name, or a type's with its package. */
export function fullName(type: PbType): string {
  if (type.kind === "scalar") return type.name;
  return type.kind === "wellKnown" ? type.fullName : `${type.file.package}.${relativeName(type)}`;
}
