import protobuf from "protobufjs";
import { takeName } from "../../runtime/support/free-name.js";
import { literal } from "../render/text.js";
import { noComments } from "./comments.js";
import { isTimestamp } from "./layout.js";
import { inOrderWritten } from "./proto-file.js";
import {
  type Context,
  type DeclarationView,
  type FieldView,
  headOf,
  leftOut,
  type MessageView,
  placeOf,
  reservedOf,
} from "./view.js";

const floatTypes = new Map([
  ["float", { type: "float32", alias: "Float" }],
  ["double", { type: "float64", alias: "Double" }],
]);
const specialInJson = /^\.google\.protobuf\.(?:Any|Duration|FieldMask|Struct|\w*Value)$/;
const identifier = /^[A-Za-z_]\w*$/;

/** A message, followed by the entry messages that stand in for its maps with `bool` keys. */
export function convertMessage(context: Context, type: protobuf.Type): DeclarationView[] {
  const name = context.names.of(type);
  const fields = type.fieldsArray.filter((field) => !field.delimited);
  const groups = type.fieldsArray.filter((field) => field.delimited);
  const names = new Set<string>();
  const jsonNames = new Set<string>();
  const entries: MessageView[] = [];
  const views = new Map(fields.map((field) => [field, convertField(context, field, { names, jsonNames, entries })]));

  // protobufjs puts each proto3 `optional` field in a oneof of its own.
  const oneofs = type.oneofsArray.filter((oneof) => !oneof.fieldsArray[0]?.options?.proto3_optional);
  const alone = fields.filter((field) => field.partOf === null || !oneofs.includes(field.partOf));
  const members = [...alone, ...oneofs].sort(inOrderWritten).flatMap((member): MessageView["members"] => {
    const held = (member instanceof protobuf.OneOf ? member.fieldsArray : [member]).flatMap(
      (field) => views.get(field) ?? [],
    );
    if (member instanceof protobuf.Field) return held.map((field) => ({ field }));
    if (held.length === 0) return [];
    const head = headOf(context, member, takeName(camelName(member.name), names));
    return [{ oneof: { ...head, fields: held.map((field) => ({ ...field, optional: false })) } }];
  });

  const closing = groups.flatMap((field) => {
    const what = `the group \`${field.name}\`, field ${field.id}`;
    const span = placeOf(context, field.comment ? field : (field.resolvedType ?? field));
    context.losses.warn("group", span, `${what}, is left out and its number reserved: there is no group encoding`);
    return leftOut(context, field, what);
  });
  const reserved = reservedOf([...(type.reserved ?? []), ...groups.map(({ id }) => [id, id])], (written) =>
    [protobuf.util.jsonName(written)].filter((json) => !names.has(json) && !jsonNames.has(json)),
  );
  return [{ ...headOf(context, type, name), members, reserved, closing }, ...entries].map((message) => ({ message }));
}

function camelName(name: string): string {
  const camel = protobuf.util.jsonName(name);
  return identifier.test(camel) ? camel : name;
}

interface Siblings {
  readonly names: Set<string>;
  readonly jsonNames: Set<string>;
  readonly entries: MessageView[];
}

function convertField(context: Context, field: protobuf.Field, siblings: Siblings): FieldView {
  const { losses } = context;
  const span = placeOf(context, field);
  const jsonName = takeName(field.jsonName, siblings.jsonNames);
  if (jsonName !== field.jsonName) {
    losses.warn(
      "name-clash",
      span,
      `another field has the JSON name "${field.jsonName}", so this one is "${jsonName}"`,
    );
  }
  const name = takeName(identifier.test(jsonName) ? jsonName : camelName(field.name), siblings.names);
  const isCollection = field.repeated || field.map;
  const optional =
    !isCollection && !field.required && (field.resolvedType instanceof protobuf.Type || Boolean(field.hasPresence));
  const head = headOf(context, field, name, [
    ...(name === jsonName ? [] : [`@json(${literal(jsonName)})`]),
    ...(floatTypes.has(field.type) && !isCollection ? ["@nonFinite"] : []),
  ]);

  if (isTimestamp(field)) losses.note("timestamp-precision", span);
  if (specialInJson.test(field.type)) losses.note("well-known-json", span);
  if (!optional && !isCollection && !field.required) losses.note("json-zero", span);
  if (field.required && !(field.resolvedType instanceof protobuf.Type)) {
    const message =
      "a required zero, false or empty value is left out in binary, which proto2 readers refuse; if you send one, add `?`";
    losses.warn("required-zero", span, message);
  }
  const packable = field.resolvedType instanceof protobuf.Enum || Object.hasOwn(protobuf.types.packed, field.type);
  if (field.repeated && packable && !field.packed) losses.note("unpacked-list", span);
  const initial: unknown = field.options?.default;
  if (initial !== undefined) losses.note("default-value", span);
  const shown = field.type === "string" || field.type === "bytes" ? literal(String(initial)) : String(initial);
  const doc = initial === undefined ? head.doc : [...head.doc, `When absent, protobuf readers take ${shown}.`];

  return { ...head, doc, optional, type: typeOf(context, field, siblings.entries), number: field.id };
}

function typeOf(context: Context, field: protobuf.Field, entries: MessageView[]): string {
  const item = itemOf(context, field);
  if (!(field instanceof protobuf.MapField)) return field.repeated ? `${item}[]` : item;
  if (field.keyType !== "bool") return `map<${field.keyType}, ${item}>`;

  const owner = field.parent instanceof protobuf.Type ? context.names.of(field.parent) : "";
  const name = context.names.take(`${owner}_${protobuf.util.ucFirst(camelName(field.name))}Entry`);
  const member = (part: string, type: string, number: number, optional: boolean): { field: FieldView } => ({
    field: { ...noComments, name: part, annotations: [], optional, type, number },
  });
  const members = [
    member("key", "bool", 1, false),
    member("value", item, 2, field.resolvedType instanceof protobuf.Type),
  ];
  entries.push({ ...noComments, name, annotations: [], members, reserved: "", closing: [] });
  const message = `a map cannot have bool keys, so this is a list of \`${name}\`: the bytes are the same, and the JSON is not`;
  context.losses.warn("bool-map-key", placeOf(context, field), message);
  return `${name}[]`;
}

function itemOf({ names, floats }: Context, field: protobuf.Field): string {
  if (isTimestamp(field)) return "timestamp";
  if (field.resolvedType !== null) return names.of(field.resolvedType);
  const float = floatTypes.get(field.type);
  if (float === undefined || !(field.repeated || field.map)) return float?.type ?? field.type;
  const alias = floats.get(float.type) ?? names.take(float.alias);
  floats.set(float.type, alias);
  return alias;
}
