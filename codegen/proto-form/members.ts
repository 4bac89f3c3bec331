import { defaultJsonName, mapEntryName } from "../../runtime/protobuf/names.js";
import type { Field, MessageDeclaration, UnionDeclaration } from "../model/model.js";
import { fieldsOf, resolveType } from "../model/types.js";
import type { PbEnum, PbField, PbMessage } from "./model.js";
import { enumValueName, isUpperSnakeCase, MemberNames, snakeCase } from "./names.js";
import type { Slots } from "./slots.js";

/** A field that has its name. It gets its type once every declaration has a name too. */
export type PendingField = (slots: Slots) => PbField;

export function nameFields(message: PbMessage, source: MessageDeclaration | UnionDeclaration): PendingField[] {
  const names = new MemberNames(message.scope);
  const fields = source.kind === "union" ? unionFields(source, names) : messageFields(source, names, message.scope);
  message.reservedNames.push(...source.reserved.names.map((name) => names.take(snakeCase(name))));
  return fields;
}

function unionFields({ members, tag }: UnionDeclaration, names: MemberNames): PendingField[] {
  const named = members.map((source) => ({ source, number: source.number, name: names.take(snakeCase(source.name)) }));
  const oneof = { source: undefined, name: names.take(snakeCase(tag)) };
  return named.map((field) => (slots) => ({
    ...field,
    jsonName: defaultJsonName(field.name),
    oneof,
    type: slots.single(field.source.type),
  }));
}

function messageFields(message: MessageDeclaration, names: MemberNames, scope: Set<string>): PendingField[] {
  // Protobuf refuses these as JSON names, and with one left out the rest could clash with its default.
  const keepsJsonNames = !fieldsOf(message).some(({ jsonName }) => /^\[.*\]$|\0/s.test(jsonName));
  const given = new Map(fieldsOf(message).map((field) => [field, names.takeExactly(field.protoName)]));
  const head = (source: Field): Omit<PbField, "type"> & { source: Field } => {
    const name = given.get(source) ?? names.take(snakeCase(source.name));
    if (resolveType(source.type).type.kind === "map") scope.add(mapEntryName(name));
    return { source, number: source.number, name, jsonName: keepsJsonNames ? source.jsonName : defaultJsonName(name) };
  };
  return message.members.flatMap((member): PendingField[] => {
    if (member.kind === "field") {
      const field = head(member);
      return [(slots) => ({ ...field, ...slots.field(member) })];
    }
    const fields = member.fields.map(head);
    const oneof = { source: member, name: names.take(snakeCase(member.name)) };
    return fields.map((field) => (slots) => ({ ...field, oneof, type: slots.single(field.source.type) }));
  });
}

export function nameValues({ source, file, parent, name, values, reservedNames }: PbEnum): void {
  const names = new MemberNames((parent ?? file).scope, name);
  const asWritten = (member: string): string | undefined =>
    source.file.protoPackage && isUpperSnakeCase(member) ? member : undefined;
  const spell = (member: string, given = asWritten(member)): string =>
    names.takeExactly(given) ?? names.take(enumValueName(source.name, member));
  for (const member of source.members.toSorted((a, b) => Number(b.number === 0) - Number(a.number === 0))) {
    values.push({ source: member, name: spell(member.name, member.protoName) });
  }
  reservedNames.push(...source.reserved.names.map((member) => spell(member)));
}
