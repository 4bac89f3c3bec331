import type { JsonValue } from "../../runtime/codec/codec.js";
import { literal } from "../render/text.js";
import { enumMemberName } from "./enums.js";
import { bytesLiteral } from "./proto/literals.js";
import type { ProtoDefault, ProtoField } from "./proto/model.js";
import type { Context } from "./view.js";

/** The argument of the field's `@default`, if it gets one. */
export function defaultOf(context: Context, field: ProtoField): string | undefined {
  if (field.oneof) return undefined;
  if (field.presence === "repeated") return field.mapKey && field.mapKey.name !== "bool" ? "{}" : "[]";
  const declared = field.default === undefined ? undefined : spell(context, field, field.default);
  if (field.presence === "implicit") return declared ?? zeroOf(context, field);
  if (field.default !== undefined) return declared;
  const marked = context.marksOf(field).default;
  return marked === undefined ? undefined : spellMarked(context, field, marked);
}

function zeroOf(context: Context, { type }: ProtoField): string | undefined {
  if (type.kind === "enum") return enumMemberName(context, type, 0);
  return type.name === "string" || type.name === "bytes" ? '""' : type.name === "bool" ? "false" : "0";
}

/** A schema has no way to write -0, or text that is not UTF-8. */
function spell(context: Context, { type }: ProtoField, value: ProtoDefault): string | undefined {
  if (value instanceof Uint8Array) {
    return type.name === "bytes" ? literal(Buffer.from(value).toString("base64")) : undefined;
  }
  if (typeof value === "object") return type.kind === "enum" ? enumMemberName(context, type, value.number) : undefined;
  if (Object.is(value, -0)) return undefined;
  const isText = typeof value === "string" || (typeof value === "number" && !Number.isFinite(value));
  return isText ? literal(String(value)) : String(value);
}

/** `export proto` gives a default as JSON, but an enum's by number. */
function spellMarked(context: Context, field: ProtoField, json: JsonValue): string | undefined {
  const isNullable = field.type.kind === "message" && context.marksOf(field.type).nullable;
  const { type } = (isNullable && field.type.kind === "message" && field.type.fields[0]) || field;
  if (type.kind === "enum" && typeof json === "number") return enumMemberName(context, type, json);
  return typeof json === "string" ? literal(json) : JSON.stringify(json);
}

export function isZero(value: ProtoDefault | undefined): boolean {
  if (typeof value !== "object") return !value && !Number.isNaN(value);
  return value instanceof Uint8Array ? value.length === 0 : value.number === 0;
}

/** For the doc comment of a field whose default cannot be carried over. */
export function describeDefault(value: ProtoDefault): string {
  if (typeof value === "string") return literal(value);
  if (typeof value === "object") return value instanceof Uint8Array ? bytesLiteral(value) : value.name;
  return Object.is(value, -0) ? "-0" : String(value);
}
