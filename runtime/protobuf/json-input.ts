// Checks ProtoJSON before protobuf-es reads it. That library names no path in its errors, rounds a 64-bit integer that
// comes as a large number, takes such text as "0x10" for a number, and reads an unknown enum name as the member 0.
import {
  type DescEnum,
  type DescField,
  type DescMessage,
  type DescOneof,
  fromJson,
  type Registry,
  ScalarType,
} from "@bufbuild/protobuf";
import { hasCustomJsonRepresentation, isWrapperDesc } from "@bufbuild/protobuf/wkt";
import {
  asBool,
  asFloat32,
  asInt32,
  asInt64,
  asList,
  asObject,
  asString,
  asUint32,
  asUint64,
  type Budget,
  expected,
  fail,
  finite,
  gather,
  setEntry,
  type Violation,
  within,
} from "../codec/check.js";
import type { JsonValue } from "../codec/codec.js";
import { jsonForm } from "../codec/json-form.js";
import { timestampForm } from "../codec/timestamp-form.js";

export interface Reading {
  readonly registry: Registry;
  readonly budget: Budget;
  readonly ignoresUnknown: boolean;
  /** The content of an `Any` stays bytes, so no codec of ours turns an unknown enum value into the fallback. */
  readonly isInAny?: boolean;
}

type Members = Record<string, JsonValue>;

/** The same message in a spelling that protobuf-es reads exactly. Throws a `Violation`. */
export function checkMessage(type: DescMessage, json: unknown, reading: Reading, depth: number): JsonValue {
  if (!hasCustomJsonRepresentation(type)) return checkFields(type, objectEntries(json), reading, depth);
  if (isWrapperDesc(type)) return checkScalar(type.fields[0].scalar, json);
  switch (type.name) {
    case "Any":
      return checkAny(json, reading, depth);
    case "Timestamp":
      timestampForm.fromJson(json, reading.budget, depth);
      return checkText(type, json, /^[\d:.TZ+-]+$/, 'an RFC 3339 time, such as "2024-05-01T12:00:00.5Z"');
    case "Duration":
      return checkText(type, json, /^-?\d+(?:\.\d{1,9})?s$/, 'seconds within 10,000 years, such as "1.5s"');
    case "FieldMask":
      return checkText(type, json, /^[^_]*$/, 'paths in camel case, such as "user.displayName,photo"');
    default:
      if (type.name === "Struct") objectEntries(json);
      if (type.name === "ListValue" && !Array.isArray(json)) expected(json, "an array");
      return jsonForm.fromJson(json, reading.budget, depth);
  }
}

function objectEntries(json: unknown): [string, unknown][] {
  return Object.entries(asObject(json)).filter(([, value]) => value !== undefined);
}

/** Runs every step, and then throws the violations of all. */
function checkEach<Key extends string | number>(
  entries: Iterable<readonly [Key, unknown]>,
  { budget }: Reading,
  depth: number,
  check: (key: Key, json: unknown) => void,
): void {
  budget.charge(depth, 1);
  let violation: Violation | undefined;
  for (const [key, json] of entries) {
    try {
      check(key, json);
    } catch (error) {
      violation = gather(violation, within(error, key), budget);
    }
  }
  if (violation) throw violation;
}

const fieldsByKey = new WeakMap<DescMessage, Map<string, DescField>>();

/** A field goes by its JSON name, or else by its name in the `.proto` file. */
function fieldOf(type: DescMessage, key: string): DescField | undefined {
  const fields =
    fieldsByKey.get(type) ??
    new Map((["name", "jsonName"] as const).flatMap((which) => type.fields.map((field) => [field[which], field])));
  fieldsByKey.set(type, fields);
  return fields.get(key);
}

function checkFields(type: DescMessage, entries: [string, unknown][], reading: Reading, depth: number): Members {
  const checked: Members = {};
  const given = new Map<DescField | DescOneof, string>();
  const claim = (member: DescField | DescOneof, key: string): void => {
    const other = given.get(member);
    if (other !== undefined) fail(`must not be given together with ${JSON.stringify(other)}`);
    given.set(member, key);
  };
  checkEach(entries, reading, depth, (key, json) => {
    const field = fieldOf(type, key);
    if (field === undefined) return reading.ignoresUnknown ? undefined : fail(`is not a field of ${type.typeName}`);
    claim(field, key);
    if (json === null && !holdsNull(field)) return;
    if (field.oneof) claim(field.oneof, key);
    setEntry(checked, field.jsonName, checkField(field, json, reading, depth + 1));
  });
  return checked;
}

/** For any other field, `null` means absent. */
function holdsNull(field: DescField): boolean {
  if (field.fieldKind === "message") return field.message.typeName === "google.protobuf.Value";
  return field.fieldKind === "enum" && field.enum.typeName === "google.protobuf.NullValue";
}

function checkField(field: DescField, json: unknown, reading: Reading, depth: number): JsonValue {
  if (field.fieldKind === "list") {
    const items: JsonValue[] = [];
    checkEach(asList(json).entries(), reading, depth, (_, item) => {
      items.push(checkValue(field, item, reading, depth + 1));
    });
    return items;
  }
  if (field.fieldKind !== "map") return checkValue(field, json, reading, depth);
  const map: Members = {};
  checkEach(objectEntries(json), reading, depth, (written, value) => {
    const key = String(checkScalar(field.mapKey, written));
    if (Object.hasOwn(map, key)) fail("has the same key as another entry");
    setEntry(map, key, checkValue(field, value, reading, depth + 1));
  });
  return map;
}

function checkValue(field: DescField, json: unknown, reading: Reading, depth: number): JsonValue {
  if (field.message) return checkMessage(field.message, json, reading, depth);
  return field.enum ? checkEnum(field.enum, json, reading) : checkScalar(field.scalar, json);
}

function checkEnum({ values, typeName }: DescEnum, json: unknown, reading: Reading): JsonValue {
  if (typeof json === "number") return asInt32(json);
  if (json === null && typeName === "google.protobuf.NullValue") return json;
  if (values.some(({ name }) => name === json)) return json as string;
  if (typeof json !== "string" || !reading.ignoresUnknown || reading.isInAny) {
    const shown = values.slice(0, 10).map(({ name }) => `"${name}"`);
    expected(json, `a number or one of ${shown.join(", ")}${values.length > 10 ? ", …" : ""}`);
  }
  // A name from a newer peer is read as its number would be: as the fallback, if there is one.
  let unknown = -1;
  while (values.some(({ number }) => number === unknown)) unknown--;
  return unknown;
}

function checkAny(json: unknown, outer: Reading, depth: number): JsonValue {
  const entries = objectEntries(json);
  if (entries.length === 0) return {};
  const { "@type": url, value } = json as Record<string, unknown>;
  if (typeof url !== "string" || !url.includes("/")) fail('must have a type URL as its "@type"');
  const type = outer.registry.getMessage(url.slice(url.lastIndexOf("/") + 1));
  if (type === undefined) fail(`holds the unknown type ${JSON.stringify(url.slice(0, 200))}`);
  const reading = { ...outer, isInAny: true };
  const rest = entries.filter(([key]) => key !== "@type");
  if (!hasCustomJsonRepresentation(type)) return { ...checkFields(type, rest, reading, depth), "@type": url };
  const checked: Members = { "@type": url };
  checkEach([["value", value], ...rest.filter(([key]) => key !== "value")], reading, depth, (key, member) => {
    if (key === "value") checked.value = checkMessage(type, member, reading, depth + 1);
    else if (!reading.ignoresUnknown) fail("is not a field of google.protobuf.Any");
  });
  return checked;
}

function checkText(type: DescMessage, json: unknown, pattern: RegExp, what: string): string {
  if (typeof json !== "string" || !pattern.test(json)) expected(json, what);
  try {
    fromJson(type, json);
  } catch {
    expected(json, what);
  }
  return json;
}

function checkScalar(type: ScalarType, json: unknown): JsonValue {
  switch (type) {
    case ScalarType.STRING:
      return asString(json);
    case ScalarType.BOOL:
      return asBool(json);
    case ScalarType.BYTES:
      return isBase64(json) ? json : expected(json, "base64");
    case ScalarType.DOUBLE:
    case ScalarType.FLOAT:
      if (json === "NaN" || json === "Infinity" || json === "-Infinity") return json;
      return type === ScalarType.FLOAT ? checkFloat32(finite(numberOf(json))) : finite(numberOf(json));
    case ScalarType.INT32:
    case ScalarType.SINT32:
    case ScalarType.SFIXED32:
      return asInt32(numberOf(json));
    case ScalarType.UINT32:
    case ScalarType.FIXED32:
      return asUint32(numberOf(json));
    case ScalarType.UINT64:
    case ScalarType.FIXED64:
      return `${asUint64(bigintOf(json))}`;
    default:
      return `${asInt64(bigintOf(json))}`;
  }
}

/** Other writers print the largest float32 as 3.4028235e38, which is a little more. */
function checkFloat32(value: number): number {
  return Math.fround(asFloat32(value));
}

/** Either alphabet, with or without padding. */
function isBase64(json: unknown): json is string {
  if (typeof json !== "string" || !/^[\w+/-]*={0,2}$/.test(json)) return false;
  return json.endsWith("=") ? json.length % 4 === 0 : json.length % 4 !== 1;
}

function numberOf(json: unknown): number {
  const isNumeric = typeof json === "string" && /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i.test(json);
  return typeof json === "number" || isNumeric ? Number(json) : expected(json, "a number");
}

function bigintOf(json: unknown): bigint {
  if (typeof json === "string" && /^-?\d{1,30}$/.test(json)) return BigInt(json);
  const number = numberOf(json);
  return Number.isSafeInteger(number) ? BigInt(number) : fail("must be a decimal string or a safe integer");
}
