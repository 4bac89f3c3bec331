import { isFieldSet } from "@bufbuild/protobuf";
import {
  type DescriptorProto,
  Edition,
  type EnumDescriptorProto,
  type FeatureSet,
  type FieldDescriptorProto,
  FieldDescriptorProto_Label,
  FieldDescriptorProto_Type,
  FieldDescriptorProtoSchema,
  FieldOptionsSchema,
  type FileDescriptorProto,
  type ServiceDescriptorProto,
  SymbolVisibility,
} from "@bufbuild/protobuf/wkt";
import type { Span } from "../../model/finding.js";
import { InvalidProto } from "./invalid.js";
import type { Reserved } from "./model.js";
import { qualify } from "./symbols.js";
import {
  type Constant,
  editions,
  type FieldNode,
  type FileNode,
  type MessageNode,
  type NamedNode,
  type Options,
  type TypeHead,
} from "./tree.js";

/** What the options of every kind of descriptor share. */
type DescribedOptions = { readonly deprecated?: boolean; readonly features?: FeatureSet | undefined } | undefined;

interface Scope {
  readonly file: FileNode;
  readonly span: Span;
  readonly parent: MessageNode | undefined;
  readonly fullName: string;
}

/** A compiled file as if it had been parsed. It has no text, so everything in it is placed at its start. */
export function fromDescriptor(descriptor: FileDescriptorProto): FileNode {
  const source = { displayPath: descriptor.name, text: "" };
  const span = { source, start: 0, end: 0 };
  const file: FileNode = {
    path: descriptor.name,
    source,
    statements: [],
    edition: editionOf(descriptor, span),
    packageName: descriptor.package,
    options: optionsOf(descriptor.options, span),
    imports: descriptor.dependency.map((path, index) => {
      const weak = descriptor.weakDependency.includes(index) ? "weak" : undefined;
      return { path, modifier: descriptor.publicDependency.includes(index) ? "public" : weak, span };
    }),
    declarations: [],
    extensions: [],
  };
  const scope = { file, span, parent: undefined, fullName: descriptor.package };
  addNested(scope, descriptor.messageType, descriptor);
  for (const service of descriptor.service) addService(scope, service);
  return file;
}

function editionOf({ syntax, edition }: FileDescriptorProto, span: Span): FileNode["edition"] {
  if (syntax !== "editions") return syntax === "proto3" ? "proto3" : "proto2";
  const known = editions.find((year) => Edition[edition] === `EDITION_${year}`);
  if (known === undefined) throw new InvalidProto(span, `the edition must be one of ${editions.join(", ")}`);
  return known;
}

function optionsOf(described: DescribedOptions, span: Span): Options {
  const options: Options = new Map();
  if (described?.deprecated) options.set("deprecated", { kind: "word", text: "true", span });
  const features = {
    field_presence: described?.features?.fieldPresence,
    repeated_field_encoding: described?.features?.repeatedFieldEncoding,
    message_encoding: described?.features?.messageEncoding,
    default_symbol_visibility: described?.features?.defaultSymbolVisibility,
  };
  for (const [name, value] of Object.entries(features)) {
    if (value) options.set(`features.${name}`, { kind: "number", text: String(value), span });
  }
  return options;
}

function named({ span }: Scope, { name, options }: { name: string; options?: DescribedOptions }): NamedNode {
  return { name, span, options: optionsOf(options, span) };
}

function typeHead(scope: Scope, type: DescriptorProto | EnumDescriptorProto): TypeHead {
  const local = type.visibility === SymbolVisibility.VISIBILITY_LOCAL ? "local" : undefined;
  const visibility = type.visibility === SymbolVisibility.VISIBILITY_EXPORT ? "export" : local;
  return { ...named(scope, type), parent: scope.parent, visibility };
}

function addNested(
  scope: Scope,
  messages: DescriptorProto[],
  { enumType, extension }: DescriptorProto | FileDescriptorProto,
): void {
  const { file, span, parent } = scope;
  for (const message of messages) if (!message.options?.mapEntry) addMessage(scope, message);
  for (const type of enumType) {
    const head = typeHead(scope, type);
    if (type.options?.allowAlias) head.options.set("allow_alias", { kind: "word", text: "true", span });
    const values = type.value.map((value) => ({ ...named(scope, value), number: value.number }));
    const ranges = type.reservedRange.map(({ start, end }): Reserved => [start, end]);
    file.declarations.push({ kind: "enum", ...head, values, reserved: [...ranges, ...type.reservedName] });
  }
  for (const { name, extendee } of extension) file.extensions.push({ name, span, extendee, parent });
}

function addMessage(outer: Scope, type: DescriptorProto): void {
  // Unlike an enum's, a message's range leaves its end out.
  const ranges = type.reservedRange.map(({ start, end }): Reserved => [start, end - 1]);
  const message: MessageNode = {
    kind: "message",
    ...typeHead(outer, type),
    fields: [],
    reserved: [...ranges, ...type.reservedName],
  };
  const scope = { ...outer, parent: message, fullName: qualify(outer.fullName, type.name) };
  const oneofs = type.oneofDecl.map((oneof) => named(scope, oneof));
  for (const field of type.field) {
    // A proto3 `optional` field is described as alone in a oneof.
    const inOneof = isFieldSet(field, FieldDescriptorProtoSchema.field.oneofIndex) && !field.proto3Optional;
    const entry = type.nestedType.find(
      ({ name, options }) => options?.mapEntry && field.typeName === `.${scope.fullName}.${name}`,
    );
    message.fields.push(fieldOf(scope, field, inOneof ? oneofs[field.oneofIndex] : undefined, entry));
  }
  outer.file.declarations.push(message);
  addNested(scope, type.nestedType, type);
}

function fieldOf(
  scope: Scope,
  field: FieldDescriptorProto,
  oneof: NamedNode | undefined,
  entry: DescriptorProto | undefined,
): FieldNode {
  const { span } = scope;
  const { name, options } = named(scope, field);
  const text = (value: string): Constant => ({ kind: "string", pieces: [value.replaceAll("\\", "\\\\")], span });
  if (isFieldSet(field, FieldDescriptorProtoSchema.field.jsonName)) options.set("json_name", text(field.jsonName));
  if (field.options && isFieldSet(field.options, FieldOptionsSchema.field.packed)) {
    options.set("packed", { kind: "word", text: String(field.options.packed), span });
  }
  const { defaultValue, number } = field;
  if (isFieldSet(field, FieldDescriptorProtoSchema.field.defaultValue)) {
    // The default of a string is its text, and that of bytes is already escaped.
    if (field.type === FieldDescriptorProto_Type.STRING) options.set("default", text(defaultValue));
    else if (field.type === FieldDescriptorProto_Type.BYTES)
      options.set("default", { kind: "string", pieces: [defaultValue], span });
    else options.set("default", { kind: "word", text: defaultValue, span });
  }
  const [key, value = field] = [1, 2].map((part) => entry?.field.find((held) => held.number === part));
  const label = oneof || entry ? undefined : labelOf(scope, field);
  const isGroup = field.type === FieldDescriptorProto_Type.GROUP;
  return { name, span, options, label, type: typeOf(value), mapKey: key && typeOf(key), isGroup, number, oneof };
}

function labelOf({ file }: Scope, { label, proto3Optional }: FieldDescriptorProto): FieldNode["label"] {
  if (label === FieldDescriptorProto_Label.REPEATED) return "repeated";
  if (file.edition !== "proto2") return proto3Optional ? "optional" : undefined;
  return label === FieldDescriptorProto_Label.REQUIRED ? "required" : "optional";
}

function typeOf({ typeName, type }: FieldDescriptorProto): string {
  return typeName || FieldDescriptorProto_Type[type].toLowerCase();
}

function addService(scope: Scope, service: ServiceDescriptorProto): void {
  const methods = service.method.map((method) => {
    const head = named(scope, method);
    const level = method.options?.idempotencyLevel;
    if (level) head.options.set("idempotency_level", { kind: "number", text: String(level), span: scope.span });
    const request = { type: method.inputType, stream: method.clientStreaming };
    return { ...head, request, response: { type: method.outputType, stream: method.serverStreaming } };
  });
  scope.file.declarations.push({ kind: "service", ...named(scope, service), methods });
}
