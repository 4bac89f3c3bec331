import { defaultJsonName } from "../../runtime/protobuf/names.js";
import { takeName } from "../../runtime/support/free-name.js";
import { walkGraph } from "../check/graph.js";
import { snakeCase } from "../proto-form/names.js";
import { literal } from "../render/text.js";
import { noComments } from "./comments.js";
import { defaultOf, describeDefault, isZero } from "./defaults.js";
import { isTimestamp } from "./layout.js";
import type { ProtoDeclaration, ProtoField, ProtoMessage, Reserved } from "./proto/model.js";
import {
  type Context,
  type DeclarationView,
  type FieldView,
  headOf,
  identifier,
  leftOut,
  type MessageView,
  memberName,
  reservedOf,
} from "./view.js";

const floatTypes = new Map([
  ["float", { type: "float32", alias: "Float" }],
  ["double", { type: "float64", alias: "Double" }],
]);
const specialInJson = /^google\.protobuf\.(?:Any|Duration|FieldMask|Struct|\w*Value)$/;

/** Required fields that lead back to their own message, which then could have no finite value. */
export function endlessFields(declarations: readonly ProtoDeclaration[]): Set<ProtoField> {
  const endless = new Set<ProtoField>();
  walkGraph(
    declarations.filter((declaration) => declaration.kind === "message"),
    {
      edges: ({ fields }) =>
        fields.flatMap((field) =>
          field.presence === "required" && field.type.kind === "message" && !field.delimited
            ? [{ field, target: field.type }]
            : [],
        ),
      target: ({ target }) => target,
      onCycle: ({ field }) => endless.add(field),
    },
  );
  return endless;
}

/** A message, followed by the entry messages that stand in for its maps with `bool` keys. */
export function convertMessage(context: Context, type: ProtoMessage): DeclarationView[] {
  const name = context.names.of(type);
  const groups = type.fields.filter((field) => field.delimited);
  const siblings: Siblings = { owner: name, names: new Set(), jsonNames: new Set(), entries: [] };
  const { names, jsonNames, entries } = siblings;
  const marks = context.marksOf(type);
  const [only, ...others] = type.fields;
  if (only && others.length === 0 && (marks.nullable || marks.collection)) {
    const held = typeOf(context, only, siblings);
    const annotations = isFloat(only) ? ["@nonFinite"] : [];
    return [{ alias: { ...headOf(context, type, name, annotations), type: marks.nullable ? `${held} | null` : held } }];
  }
  const converted = type.fields
    .filter((field) => !field.delimited)
    .map((field) => ({ oneof: field.oneof, view: convertField(context, field, siblings) }));

  const members = converted.flatMap(({ oneof, view }, index): MessageView["members"] => {
    if (oneof === undefined) return [{ field: view }];
    if (converted.findIndex((other) => other.oneof === oneof) < index) return [];
    const fields = converted
      .filter((other) => other.oneof === oneof)
      .map((held) => ({ ...held.view, optional: false }));
    return [{ oneof: { ...headOf(context, oneof, takeName(camelName(oneof.name), names)), fields } }];
  });

  const closing = groups.flatMap((field) => {
    const what = `the group \`${field.name}\`, field ${field.number}`;
    context.losses.warn(
      "group",
      field.span,
      `${what}, is left out and its number reserved: there is no group encoding`,
    );
    // A proto2 group is one statement with its message, which has the comments.
    const isOwnStatement = field.type.kind === "scalar" || field.type.span !== field.span;
    return leftOut(isOwnStatement ? context.comments.of(field) : noComments, what);
  });
  const reserved = reservedOf(
    [...type.reserved, ...groups.map(({ number }): Reserved => [number, number])],
    (written) => [defaultJsonName(written)].filter((json) => !names.has(json) && !jsonNames.has(json)),
  );
  const message: MessageView =
    typeof marks.union === "string"
      ? { ...unionOf(context, type, marks.union), reserved, closing }
      : { ...headOf(context, type, name), keyword: "message", members, reserved, closing };
  return [message, ...entries].map((message) => ({ message }));
}

function unionOf(context: Context, type: ProtoMessage, tag: string): Omit<MessageView, "reserved" | "closing"> {
  const members = type.fields.map((field) => {
    const { name } = context.marksOf(field);
    const head = headOf(context, field, memberName(typeof name === "string" ? name : field.jsonName));
    return { field: { ...head, optional: false, type: itemOf(context, field), number: field.number } };
  });
  const annotations = tag === "type" ? [] : [`@tag(${literal(tag)})`];
  return { ...headOf(context, type, context.names.of(type), annotations), keyword: "union", members };
}

/** Whether `@nonFinite` can stand on the field itself. */
function isFloat({ type, presence }: ProtoField): boolean {
  return type.kind === "scalar" && floatTypes.has(type.name) && presence !== "repeated";
}

function camelName(name: string): string {
  const camel = defaultJsonName(name);
  return identifier.test(camel) ? camel : name;
}

interface Siblings {
  readonly owner: string;
  readonly names: Set<string>;
  readonly jsonNames: Set<string>;
  readonly entries: MessageView[];
}

function convertField(context: Context, field: ProtoField, siblings: Siblings): FieldView {
  const jsonName = takeName(field.jsonName, siblings.jsonNames);
  if (jsonName !== field.jsonName) {
    const message = `another field has the JSON name "${field.jsonName}", so this one is "${jsonName}"`;
    context.losses.warn("name-clash", field.span, message);
  }
  const name = takeName(identifier.test(jsonName) ? jsonName : camelName(field.name), siblings.names);
  // ProtoJSON is read under a field's JSON name, and under its name in the .proto file.
  const losesName = context.hasPackage && field.name !== jsonName && field.name !== snakeCase(name);
  const fallback = defaultOf(context, field);
  const head = headOf(context, field, name, [
    ...(name === jsonName ? [] : [`@json(${literal(jsonName)})`]),
    ...(losesName ? [`@proto(${literal(field.name)})`] : []),
    ...(isFloat(field) ? ["@nonFinite"] : []),
    ...(fallback === undefined ? [] : [`@default(${fallback})`]),
  ]);
  reportLosses(context, field, fallback !== undefined);
  const lost = fallback === undefined ? field.default : undefined;
  return {
    ...head,
    doc: lost === undefined ? head.doc : [...head.doc, `When absent, protobuf readers take ${describeDefault(lost)}.`],
    optional: (field.presence === "explicit" && fallback === undefined) || context.endless.has(field),
    type: typeOf(context, field, siblings),
    number: field.number,
  };
}

function reportLosses({ losses, endless }: Context, field: ProtoField, hasDefault: boolean): void {
  const { type, presence, span } = field;
  if (isTimestamp(field)) losses.note("timestamp-precision", span);
  if (type.kind !== "scalar" && specialInJson.test(type.fullName)) losses.note("well-known-json", span);
  if (presence === "required" && type.kind !== "message" && (!hasDefault || isZero(field.default))) {
    const message =
      "a required zero, false or empty value is left out in binary, which proto2 readers refuse; if you send one, add `?`";
    losses.warn("required-zero", span, message);
  }
  if (endless.has(field)) {
    losses.warn("required-cycle", span, "this required field leads back to its own message, so it is made optional");
  }
  if (field.expanded) losses.note("unpacked-list", span);
  if (field.default !== undefined) losses.note(hasDefault ? "default-presence" : "default-value", span);
}

function typeOf(context: Context, field: ProtoField, { owner, entries }: Siblings): string {
  const item = itemOf(context, field);
  if (field.mapKey === undefined) return field.presence === "repeated" ? `${item}[]` : item;
  if (field.mapKey.name !== "bool") return `map<${field.mapKey.name}, ${item}>`;

  const name = context.names.take(
    `${owner}_${camelName(field.name).replace(/^./, (first) => first.toUpperCase())}Entry`,
  );
  const member = (part: string, type: string, number: number, optional: boolean): { field: FieldView } => ({
    field: { ...noComments, name: part, annotations: [], optional, type, number },
  });
  const members = [member("key", "bool", 1, false), member("value", item, 2, field.type.kind === "message")];
  entries.push({ ...noComments, keyword: "message", name, annotations: [], members, reserved: "", closing: [] });
  const message = `a map cannot have bool keys, so this is a list of \`${name}\`: the bytes are the same, and the JSON is not`;
  context.losses.warn("bool-map-key", field.span, message);
  return `${name}[]`;
}

function itemOf({ names, floats }: Context, field: ProtoField): string {
  if (isTimestamp(field)) return "timestamp";
  if (field.type.kind !== "scalar") return names.of(field.type);
  const float = floatTypes.get(field.type.name);
  if (float === undefined || field.presence !== "repeated") return float?.type ?? field.type.name;
  const alias = floats.get(float.type) ?? names.take(float.alias);
  floats.set(float.type, alias);
  return alias;
}
