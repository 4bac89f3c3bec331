import { takeName } from "../../runtime/support/free-name.js";
import { walkGraph } from "../check/graph.js";
import { literal } from "../render/text.js";
import { noComments } from "./comments.js";
import { isTimestamp } from "./layout.js";
import { bytesLiteral } from "./proto/literals.js";
import {
  defaultJsonName,
  type ProtoDeclaration,
  type ProtoDefault,
  type ProtoField,
  type ProtoMessage,
  type Reserved,
} from "./proto/model.js";
import {
  type Context,
  type DeclarationView,
  type FieldView,
  headOf,
  leftOut,
  type MessageView,
  reservedOf,
} from "./view.js";

const floatTypes = new Map([
  ["float", { type: "float32", alias: "Float" }],
  ["double", { type: "float64", alias: "Double" }],
]);
const specialInJson = /^google\.protobuf\.(?:Any|Duration|FieldMask|Struct|\w*Value)$/;
const identifier = /^[A-Za-z_]\w*$/;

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
  return [{ ...headOf(context, type, name), members, reserved, closing }, ...entries].map((message) => ({ message }));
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
  const isFloat = field.type.kind === "scalar" && floatTypes.has(field.type.name);
  const head = headOf(context, field, name, [
    ...(name === jsonName ? [] : [`@json(${literal(jsonName)})`]),
    ...(isFloat && field.presence !== "repeated" ? ["@nonFinite"] : []),
  ]);
  reportLosses(context, field);
  const defaults = field.default === undefined ? [] : [`When absent, protobuf readers take ${show(field.default)}.`];
  return {
    ...head,
    doc: [...head.doc, ...defaults],
    optional: field.presence === "explicit" || context.endless.has(field),
    type: typeOf(context, field, siblings),
    number: field.number,
  };
}

function reportLosses({ losses, endless }: Context, field: ProtoField): void {
  const { type, presence, span } = field;
  if (isTimestamp(field)) losses.note("timestamp-precision", span);
  if (type.kind !== "scalar" && specialInJson.test(type.fullName)) losses.note("well-known-json", span);
  if (presence === "implicit") losses.note("json-zero", span);
  if (presence === "required" && type.kind !== "message") {
    const message =
      "a required zero, false or empty value is left out in binary, which proto2 readers refuse; if you send one, add `?`";
    losses.warn("required-zero", span, message);
  }
  if (endless.has(field)) {
    losses.warn("required-cycle", span, "this required field leads back to its own message, so it is made optional");
  }
  if (field.expanded) losses.note("unpacked-list", span);
  if (field.default !== undefined) losses.note("default-value", span);
}

function show(value: ProtoDefault): string {
  if (typeof value === "string") return literal(value);
  if (typeof value === "object") return value instanceof Uint8Array ? bytesLiteral(value) : value.name;
  return Object.is(value, -0) ? "-0" : String(value);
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
  entries.push({ ...noComments, name, annotations: [], members, reserved: "", closing: [] });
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
