// What a team's own templates see: plain, acyclic data, in which null means absent. docs/templates.md is its contract.
import { streamsRequests, streamsResponses } from "../../../runtime/model/method.js";
import { statusBody } from "../../model/declarations.js";
import type {
  AnnotationUse,
  Constraints,
  Declaration,
  Field,
  MessageDeclaration,
  Method,
  Named,
  Oneof,
  SchemaFile,
  ServiceDeclaration,
  StatusDeclaration,
  Type,
} from "../../model/model.js";
import { scalars } from "../../model/scalars.js";
import { fieldsOf, nonNull, resolveType, spellType, unchecked } from "../../model/types.js";
import { clientName, declarationName, handlersName, methodName, propertyName } from "../names.js";

export interface FileModel {
  readonly path: string;
  readonly stem: string;
  readonly packageName: string | null;
  readonly package: string | null;
  readonly annotations: readonly object[];
  readonly unions: readonly object[];
  readonly aliases: readonly object[];
  readonly enums: readonly object[];
  readonly messages: readonly object[];
  readonly statuses: readonly object[];
  readonly services: readonly { readonly name: string }[];
}

interface TypeModel {
  readonly kind: "scalar" | "list" | "map" | "nullable" | "alias" | "enum" | "message" | "union";
  readonly text: string;
  readonly typescript: string;
  readonly name: string | null;
  readonly file: string | null;
  readonly item: TypeModel | null;
  readonly key: TypeModel | null;
  readonly value: TypeModel | null;
  readonly target: TypeModel | null;
}

export function fileModel({ path, packageName, protoPackage, declarations }: SchemaFile): FileModel {
  const all = <Kind extends Declaration["kind"]>(kind: Kind): Extract<Declaration, { kind: Kind }>[] =>
    declarations.filter((one): one is Extract<Declaration, { kind: Kind }> => one.kind === kind);
  return {
    path,
    stem: path.replace(/\.rpc$/, ""),
    packageName: packageName ?? null,
    package: protoPackage?.name ?? null,
    annotations: all("annotation").map((one) => ({ ...declared(one), type: one.type ? typeModel(one.type) : null })),
    aliases: all("alias").map((alias) => ({
      ...declared(alias),
      ...typed(alias.type, alias.constraints),
      brand: alias.brand,
    })),
    enums: all("enum").map((one) => ({
      ...declared(one),
      jsonNumber: one.jsonNumber,
      members: one.members.map((member) => ({ ...named(member), number: member.number, fallback: member.fallback })),
    })),
    messages: all("message").map((message) => ({ ...declared(message), ...bodyModel(message) })),
    unions: all("union").map((union) => ({
      ...declared(union),
      tag: union.tag,
      members: union.members.map((member) => ({
        ...named(member),
        number: member.number,
        type: typeModel(member.type),
      })),
    })),
    statuses: all("status").map(statusModel),
    services: all("service").map(serviceModel),
  };
}

function named({ name, doc, deprecated }: Named): { name: string; doc: string | null; deprecated: object | null } {
  return { name, doc: doc ?? null, deprecated: deprecated === undefined ? null : { reason: deprecated } };
}

function declared(declaration: Declaration): { name: string; typescript: string; file: string } {
  return { ...named(declaration), typescript: declarationName(declaration), file: declaration.file.path };
}

function typed(type: Type, own: Constraints): object {
  const { min, max, patterns, format, nonFinite, texts } = nonNull(resolveType(type, own)).constraints;
  // As text, so that 64 bits stay exact and `{{#if min}}` holds for 0.
  const bounds = { min: min?.toString() ?? null, max: max?.toString() ?? null };
  const messages = {
    min: texts.min ?? null,
    max: texts.max ?? null,
    format: texts.format ?? null,
    patterns: texts.patterns.map((text) => text ?? null),
  };
  return { type: typeModel(type), constraints: { ...bounds, patterns, format: format ?? null, nonFinite, messages } };
}

function typeModel(type: Type): TypeModel {
  const none = { name: null, file: null, item: null, key: null, value: null, target: null };
  switch (type.kind) {
    case "scalar":
      return { ...none, kind: "scalar", name: type.name, text: type.name, typescript: scalars[type.name].typescript };
    case "list": {
      const item = typeModel(type.item);
      const typescript = item.kind === "nullable" ? `(${item.typescript})[]` : `${item.typescript}[]`;
      return { ...none, kind: "list", item, text: spellType(type), typescript };
    }
    case "nullable": {
      const value = typeModel(type.type);
      return { ...none, kind: "nullable", value, text: spellType(type), typescript: `${value.typescript} | null` };
    }
    case "error":
      return unchecked(type);
    case "map": {
      const [key, value] = [typeModel(type.key), typeModel(type.value)];
      return {
        ...none,
        kind: "map",
        key,
        value,
        text: `map<${key.text}, ${value.text}>`,
        typescript: `Record<string, ${value.typescript}>`,
      };
    }
    case "named": {
      const { declaration } = type;
      const { kind, name, file } = declaration;
      const target = declaration.kind === "alias" ? typeModel(declaration.type) : null;
      return { ...none, kind, name, file: file.path, target, text: name, typescript: declarationName(declaration) };
    }
  }
}

function bodyModel(message: MessageDeclaration): { fields: object[]; oneofs: object[] } {
  const oneofs = message.members.filter((member) => member.kind === "oneof");
  const owners = new Map(oneofs.flatMap((oneof) => oneof.fields.map((field) => [field, oneof] as const)));
  return {
    fields: fieldsOf(message).map((field) => fieldModel(field, owners.get(field))),
    oneofs: oneofs.map((oneof) => ({
      ...named(oneof),
      typescript: propertyName(oneof),
      optional: oneof.optional,
      fields: oneof.fields.map((field) => fieldModel(field, oneof)),
    })),
  };
}

function fieldModel(field: Field, oneof: Oneof | undefined): object {
  const { number, jsonName, optional, type, constraints } = field;
  const typescript = oneof ? field.name : propertyName(field);
  return {
    ...named(field),
    typescript,
    number,
    jsonName,
    optional,
    oneof: oneof?.name ?? null,
    // As JSON text, so that `{{#if default}}` holds for 0, false and null.
    default: field.default ? JSON.stringify(field.default.json) : null,
    ...typed(type, constraints),
  };
}

function statusModel(status: StatusDeclaration): object {
  const body = statusBody(status);
  const details = status.details && !body ? typeModel(status.details) : null;
  return {
    ...declared(status),
    number: status.number,
    jsonRpcCode: status.jsonRpcCode,
    grpcCode: status.grpcCode ?? null,
    details,
    ...(body ? bodyModel(body) : { fields: [], oneofs: [] }),
  };
}

function serviceModel(service: ServiceDeclaration): { name: string } {
  const names = { wireName: service.wireName, client: clientName(service), handlers: handlersName(service) };
  const model = {
    ...declared(service),
    ...names,
    annotations: usesModel(service.annotations),
    methods: service.methods.map(methodModel),
  };
  return model;
}

function usesModel(uses: readonly AnnotationUse[]): object[] {
  return uses.map(({ declaration, value }) => ({ name: declaration.name, file: declaration.file.path, value }));
}

function methodModel(method: Method): object {
  const { wireName, kind, idempotent, request, response } = method;
  return {
    ...named(method),
    typescript: methodName(method),
    wireName,
    kind,
    idempotent,
    aliases: method.aliases,
    bareParams: method.bareParams,
    annotations: usesModel(method.annotations),
    request: request ? typeModel(request) : null,
    response: response ? typeModel(response) : null,
    streamsRequests: streamsRequests(kind),
    streamsResponses: streamsResponses(kind),
    throws: method.throws.map(statusModel),
  };
}
