import { streamsRequests, streamsResponses } from "../../../runtime/model/method.js";
import { takeName } from "../../../runtime/support/free-name.js";
import { statusBody } from "../../model/declarations.js";
import type {
  Declaration,
  EnumDeclaration,
  Field,
  MessageDeclaration,
  Method,
  Named,
  Reserved,
  SchemaFile,
  ServiceDeclaration,
  StatusDeclaration,
} from "../../model/model.js";
import { fieldsOf, resolveType } from "../../model/types.js";
import { commentLines } from "../../render/text.js";
import { rulesOf } from "../rules.js";
import {
  defaultJsonName,
  enumValueName,
  memberNamer,
  type Package,
  pascalCase,
  protoString,
  snakeCase,
} from "./names.js";
import { ProtoTypes } from "./types.js";

/** A field, or an enum value, which has no type. */
interface Entry {
  readonly comments: readonly string[];
  readonly type?: string;
  readonly name: string;
  readonly number: number;
  readonly options: string;
}

interface OneofView {
  readonly comments: readonly string[];
  readonly oneof: string;
  readonly entries: readonly Entry[];
}

interface MethodView {
  readonly comments: readonly string[];
  readonly name: string;
  readonly request: string;
  readonly response: string;
  readonly options: readonly string[];
}

interface Definition {
  readonly comments: readonly string[];
  readonly keyword: "message" | "enum" | "service";
  readonly name: string;
  readonly deprecated?: boolean;
  readonly reserved?: readonly string[];
  readonly members?: readonly (Entry | OneofView)[];
  readonly methods?: readonly MethodView[];
}

interface ProtoView {
  readonly source: string;
  readonly package: string;
  readonly imports: readonly string[];
  readonly definitions: readonly Definition[];
}

export function protoView(file: SchemaFile, packages: ReadonlyMap<SchemaFile, Package>): ProtoView {
  const types = new ProtoTypes(packages, file);
  const definitions = file.declarations.flatMap((declaration) => definitionOf(declaration, types) ?? []);
  const wrappers = Array.from(types.wrappers, ([type, name]): Definition => {
    const value = { comments: [], type, name: "value", number: 1, options: "" };
    return { comments: [], keyword: "message", name, members: [value] };
  });
  return {
    source: file.path,
    package: types.own.name,
    imports: [...types.imports].sort().map(protoString),
    definitions: [...definitions, ...wrappers],
  };
}

function definitionOf(declaration: Declaration, types: ProtoTypes): Definition | undefined {
  switch (declaration.kind) {
    case "alias":
    case "annotation":
      return undefined;
    case "union":
      throw new Error("A union cannot be exported to protobuf");
    case "enum":
      return enumOf(declaration, types);
    case "message":
      return messageOf(declaration, types);
    case "service":
      return serviceOf(declaration, types);
    case "status": {
      const body = statusBody(declaration);
      const comments = commentsOf(declaration, `The details of status ${declaration.number}.`);
      return body && { ...messageOf(body, types), comments };
    }
  }
}

function headOf(declaration: Declaration, types: ProtoTypes): Omit<Definition, "keyword"> {
  return {
    comments: commentsOf(declaration),
    name: types.nameOf(declaration),
    deprecated: declaration.deprecated !== undefined,
  };
}

function enumOf(declaration: EnumDeclaration, types: ProtoTypes): Definition {
  const take = memberNamer(types.own.taken);
  // proto3 wants the zero first.
  const members = declaration.members
    .toSorted((a, b) => Number(b.number === 0) - Number(a.number === 0))
    .map((member) => ({
      comments: commentsOf(member, member.fallback && "Stands in for any unknown value."),
      name: take(enumValueName(declaration, member.name)),
      number: member.number,
      options: optionsOf(member),
    }));
  const reserved = reservedOf(declaration.reserved, (name) => take(enumValueName(declaration, name)));
  return { ...headOf(declaration, types), keyword: "enum", members, reserved };
}

function messageOf(message: MessageDeclaration, types: ProtoTypes): Definition {
  const take = memberNamer();
  // Protobuf refuses these as JSON names, and with one left out the rest could clash with its default.
  const keepsJsonNames = !fieldsOf(message).some(({ jsonName }) => /^\[.*\]$|\0/s.test(jsonName));
  const entry = (field: Field, type: string): Entry => {
    const name = take(snakeCase(field.name));
    const isRenamed = keepsJsonNames && field.jsonName !== defaultJsonName(name);
    return {
      comments: commentsOf(field, rulesNote(field)),
      type,
      name,
      number: field.number,
      options: optionsOf(field, isRenamed && `json_name = ${protoString(field.jsonName)}`),
    };
  };
  const members = message.members.map((member) => {
    if (member.kind === "field")
      return entry(member, `${member.optional ? "optional " : ""}${types.field(member.type)}`);
    const entries = member.fields.map((field) => entry(field, types.single(field.type)));
    const comments = commentsOf(member, !member.optional && "One member must be set.");
    return { comments, oneof: take(snakeCase(member.name)), entries };
  });
  const reserved = reservedOf(message.reserved, (name) => take(snakeCase(name)));
  return { ...headOf(message, types), keyword: "message", members, reserved };
}

function rulesNote({ type, constraints }: Field): string | false {
  const resolved = resolveType(type).type;
  const rules = rulesOf(type, constraints).map(({ label, code }) =>
    code ? `${label} ${JSON.stringify(code)}` : label,
  );
  if (resolved.kind === "scalar" && resolved.name === "json") rules.unshift("JSON text");
  if (resolved.kind === "scalar" && resolved.name === "int") rules.unshift("within ±(2^53 - 1)");
  return rules.length > 0 && `Rules: ${rules.join("; ")}.`;
}

function serviceOf(service: ServiceDeclaration, types: ProtoTypes): Definition {
  const taken = new Set<string>();
  const named = service.methods.map((method) => ({
    method,
    name: takeName(pascalCase(snakeCase(method.name)), taken),
  }));
  for (const name of taken) types.hide(name);
  const methods = named.map(({ method, name }) => ({
    comments: commentsOf(method, ...methodNotes(method, types)),
    name,
    request: `${streamsRequests(method.kind) ? "stream " : ""}${types.message(method.request)}`,
    response: `${streamsResponses(method.kind) ? "stream " : ""}${types.message(method.response)}`,
    options: [
      ...(method.idempotent ? ["idempotency_level = IDEMPOTENT"] : []),
      ...(method.deprecated === undefined ? [] : ["deprecated = true"]),
    ],
  }));
  return { ...headOf(service, types), keyword: "service", methods };
}

/** What protobuf has no words for. */
function methodNotes(method: Method, types: ProtoTypes): (string | false)[] {
  const isRaw = (written: Method["request"]): boolean => {
    const type = written && resolveType(written).type;
    return type?.kind === "scalar" && (type.name === "string" || type.name === "bytes");
  };
  const thrown = ({ name, number, details }: StatusDeclaration): string => {
    if (details === undefined) return `Throws ${name} (${number}).`;
    return `Throws ${name} (${number}), with ${isRaw(details) ? `raw ${types.field(details)}` : types.message(details)}.`;
  };
  return [
    `On the wire: ${JSON.stringify(method.wireName)}.`,
    method.kind === "notify" && "A notification: nothing answers it.",
    isRaw(method.request) && "Petrel wires carry the request raw, without its wrapper.",
    isRaw(method.response) && "Petrel wires carry the response raw, without its wrapper.",
    ...method.throws.map(thrown),
  ];
}

function reservedOf({ ranges, names }: Reserved, rename: (name: string) => string): string[] {
  // Protobuf refuses ranges that overlap.
  const merged: { from: number; to: number }[] = [];
  for (const { from, to } of ranges.toSorted((a, b) => a.from - b.from)) {
    const last = merged.at(-1);
    if (last !== undefined && from <= last.to) last.to = Math.max(last.to, to);
    else merged.push({ from, to });
  }
  const numbers = merged.map(({ from, to }) => (from === to ? `${from}` : `${from} to ${to}`));
  return [numbers, names.map((name) => protoString(rename(name)))].map((list) => list.join(", ")).filter(Boolean);
}

function optionsOf({ deprecated }: Named, more: string | false = false): string {
  return [more, deprecated !== undefined && "deprecated = true"].filter(Boolean).join(", ");
}

function commentsOf({ doc, deprecated }: Named, ...notes: (string | false)[]): string[] {
  const parts = [doc, deprecated && `Deprecated: ${deprecated}`, ...notes];
  return parts.flatMap((part) => (part ? commentLines(part) : []));
}
