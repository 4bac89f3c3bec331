import { statusBody } from "../../model/declarations.js";
import type {
  AliasDeclaration,
  Declaration,
  EnumDeclaration,
  Field,
  MessageDeclaration,
  SchemaFile,
  Type,
  UnionDeclaration,
} from "../../model/model.js";
import { scalars, Wire } from "../../model/scalars.js";
import { isCollection, positionsOf, type Resolved, resolveType, unchecked } from "../../model/types.js";
import type { ProtoForm } from "../../proto-form/model.js";
import { constant, literal, propertyKey } from "../../render/text.js";
import { brandName, codecName, type ImportExt, outputPath, propertyName } from "../names.js";
import { Scope } from "../scope.js";
import { CodecContext, type Synthetic } from "./context.js";
import { descriptionsView } from "./descriptions-view.js";
import { keyParser, messageFunction, messageLayout, syntheticLayout, tagOf } from "./layout.js";
import { payloadCodec, payloadName } from "./payloads.js";
import { protoView } from "./proto-view.js";
import { readView } from "./read-view.js";
import { writeView } from "./write-view.js";

/** The view of a file's codecs, or nothing if it needs none. */
export function codecView(file: SchemaFile, protoForm: ProtoForm, importExt: ImportExt): object | undefined {
  const scope = new Scope(outputPath(file, "codec"), importExt, []);
  const context = new CodecContext(file, scope);
  const enums = file.declarations.flatMap((declaration) =>
    declaration.kind === "enum" ? [enumView(context, declaration)] : [],
  );
  const messages = file.declarations.flatMap(messageOf).map((message) => messageView(context, message));
  const unions = file.declarations.flatMap((one) => (one.kind === "union" ? [unionView(context, one)] : []));
  const brands = file.declarations.flatMap((one) =>
    one.kind === "alias" && one.brand ? [brandView(context, one)] : [],
  );
  const payloads = file.declarations.flatMap(payloadsOf).flatMap(([name, type]) => payloadView(context, name, type));
  const descriptions = descriptionsView(file, scope);
  if (descriptions.length + payloads.length === 0) return undefined;
  const proto = protoView(file, protoForm, scope);
  const synthetics: object[] = [];
  // One of these can ask for more, which this loop then reaches.
  for (const synthetic of context.synthetics.values()) synthetics.push(syntheticView(context, synthetic));
  scope.import("petrel-rpc/v1", "*", "value", "rt");
  return {
    source: file.path,
    imports: scope.imports(),
    patterns: [...context.patterns].map(([source, name]) => ({ source, name })),
    bigints: [...context.bigints].map(([value, name]) => ({ value: `${value}`, name })),
    rules: [...context.rules.values()],
    enums,
    messages,
    unions,
    brands,
    payloads,
    synthetics,
    descriptions,
    proto,
  };
}

function messageOf(declaration: Declaration): MessageDeclaration[] {
  if (declaration.kind === "message") return [declaration];
  const body = statusBody(declaration);
  return body ? [body] : [];
}

function payloadsOf(declaration: Declaration): [name: string, type: Type | undefined][] {
  if (declaration.kind === "status") return [[codecName(declaration), declaration.details]];
  if (declaration.kind !== "service") return [];
  return declaration.methods.flatMap((method) =>
    (["request", "response"] as const).map((side): [string, Type | undefined] => [
      payloadName(declaration, method, side),
      method[side],
    ]),
  );
}

function payloadView(context: CodecContext, name: string, type: Type | undefined): object[] {
  const codec = type && payloadCodec(type);
  if (codec?.kind !== "own") return [];
  const { value, raw } = codec;
  const head = { name, type: context.typeOf(value) };
  if (raw !== undefined) return [{ ...head, raw, rule: context.ruleOf(value) }];
  return [
    {
      ...head,
      form: formOf(context, value),
      id: context.synthetic(value.type.kind === "nullable" ? "nullable" : "wrapper", value),
    },
  ];
}

function enumView(context: CodecContext, declaration: EnumDeclaration): object {
  const fallback = declaration.members.find((member) => member.fallback);
  return {
    name: declaration.name,
    maker: declaration.jsonNumber ? "numberedEnumForm" : "enumForm",
    type: context.declaredType(declaration),
    members: declaration.members.map(({ name, number }) => ({ name: literal(name), number })),
    fallback: fallback && literal(fallback.name),
  };
}

function brandView(context: CodecContext, alias: AliasDeclaration): object {
  const value = resolveType(alias.type, alias.constraints);
  return {
    name: brandName(alias),
    plain: context.typeOf(value),
    type: context.declaredType(alias),
    form: formOf(context, value),
  };
}

function unionView(context: CodecContext, union: UnionDeclaration): object {
  const members = union.members.map(({ name, number, type }) => {
    const value = resolveType(type);
    return {
      name: literal(name),
      number,
      wireTag: tagOf(number, Wire.sized),
      form: formOf(context, value),
      write: messageFunction(context, "write", value),
      read: messageFunction(context, "read", value),
    };
  });
  return {
    id: union.name,
    name: codecName(union),
    type: context.declaredType(union),
    tag: literal(union.tag),
    key: propertyKey(union.tag),
    names: members.map(({ name }) => name).join(", "),
    members,
  };
}

function messageView(context: CodecContext, message: MessageDeclaration): object {
  const type = context.declaredType(message);
  const layout = messageLayout(message);
  const form = (field: Field): string => {
    const value = resolveType(field.type, field.constraints);
    const plain = formOf(context, value);
    // A list or map that is missing is empty in any case.
    return field.default && !isCollection(value) ? `rt.defaultForm(${plain}, ${constant(field.default.json)})` : plain;
  };
  const members = message.members.map((member) => {
    const name = literal(propertyName(member));
    if (member.kind === "field") {
      const jsonName = member.jsonName === propertyName(member) ? undefined : literal(member.jsonName);
      return { name, maker: member.optional ? "optionalField" : "field", form: form(member), jsonName };
    }
    const cases = member.fields.map((field) => ({
      name: literal(field.name),
      form: form(field),
      jsonName: literal(field.jsonName),
    }));
    return { name, optional: `${member.optional}`, cases };
  });
  return {
    id: message.name,
    name: codecName(message),
    type,
    positions: positionsOf(message).map(literal).join(", "),
    members,
    write: { ...writeView(context, layout, type), id: message.name },
    read: { ...readView(context, layout, type), id: message.name },
  };
}

function syntheticView(context: CodecContext, synthetic: Synthetic): object {
  const { id, kind, value } = synthetic;
  const layout = syntheticLayout(synthetic);
  const type =
    kind === "entry" && value.type.kind === "map"
      ? `[rt.Key, ${context.typeOf(resolveType(value.type.value))}]`
      : context.typeOf(value);
  // Entries are written by the loop over their map.
  const write = kind === "entry" ? undefined : { ...writeView(context, layout, type), id };
  return { write, read: { ...readView(context, layout, type), id } };
}

/** An expression for a value's JSON form. */
function formOf(context: CodecContext, value: Resolved): string {
  const form = uncheckedForm(context, value);
  const rule = context.ruleOf(value);
  return rule === undefined ? form : `rt.checkedForm(${form}, ${rule})`;
}

function uncheckedForm(context: CodecContext, { type, constraints }: Resolved): string {
  switch (type.kind) {
    case "scalar":
      return constraints.nonFinite
        ? `rt.nonFiniteForm(rt.${scalars[type.name].form})`
        : `rt.${scalars[type.name].form}`;
    case "enum":
      return context.exportOf(type.declaration, `form$${type.declaration.name}`);
    case "message":
    case "union":
      return context.exportOf(type.declaration, codecName(type.declaration));
    case "nullable":
      return `rt.nullableForm(${formOf(context, type.value)})`;
    case "error":
      return unchecked(type);
    case "list":
      return `rt.listForm(${formOf(context, resolveType(type.item))})`;
    case "map": {
      const key = resolveType(type.key);
      const parser = keyParser(key);
      return `rt.mapForm(${formOf(context, key)}, ${formOf(context, resolveType(type.value))}${parser ? `, ${parser}` : ""})`;
    }
  }
}
