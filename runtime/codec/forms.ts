import {
  asBool,
  asFloat32,
  asFloat64,
  asInt,
  asInt32,
  asInt64,
  asList,
  asMap,
  asString,
  asTime,
  asUint32,
  asUint64,
  type Budget,
  expected,
  fail,
  finite,
  gather,
  oneOf,
  setEntry,
  timeInRange,
  Violation,
  within,
} from "./check.js";
import type { Form, JsonValue } from "./codec.js";
import { datePattern, decimalPattern, timePattern } from "./formats.js";
import { parseWithin } from "./json.js";

/** Converts a value one way or the other. Lists and maps treat both directions alike. */
export type Convert<Value> = (input: unknown, budget: Budget, depth: number) => Value;

function same<Value extends JsonValue>(check: Convert<Value>): Form<Value> {
  return { toJson: check, fromJson: check };
}

export const boolForm: Form<boolean> = /* @__PURE__ */ same(asBool);
export const intForm: Form<number> = /* @__PURE__ */ same(asInt);
export const int32Form: Form<number> = /* @__PURE__ */ same(asInt32);
export const uint32Form: Form<number> = /* @__PURE__ */ same(asUint32);
export const float32Form: Form<number> = /* @__PURE__ */ same((value) => finite(asFloat32(value)));
export const float64Form: Form<number> = /* @__PURE__ */ same((value) => finite(asFloat64(value)));

export function nonFiniteForm(form: Form<number>): Form<number> {
  return {
    toJson: (value, budget, depth) =>
      typeof value === "number" && !Number.isFinite(value) ? `${value}` : form.toJson(value, budget, depth),
    fromJson: (json, budget, depth) =>
      json === "NaN" || json === "Infinity" || json === "-Infinity" ? Number(json) : form.fromJson(json, budget, depth),
  };
}

function bigintForm(check: (value: unknown) => bigint): Form<bigint> {
  return {
    toJson: (value) => `${check(value)}`,
    fromJson(json) {
      const exact = typeof json === "string" ? decimalPattern.test(json) : Number.isSafeInteger(json);
      return exact ? check(BigInt(json as string)) : expected(json, "a decimal string or a safe integer");
    },
  };
}

export const int64Form: Form<bigint> = /* @__PURE__ */ bigintForm(asInt64);
export const uint64Form: Form<bigint> = /* @__PURE__ */ bigintForm(asUint64);

export const timestampForm: Form<Date> = {
  toJson(value, budget) {
    budget.charge(0, 1);
    return new Date(asTime(value)).toISOString();
  },
  fromJson(json, budget) {
    const date = typeof json === "string" ? json.slice(0, 10) : "";
    const time = datePattern.test(date) && timePattern.exec((json as string).slice(10));
    if (!time) expected(json, "an RFC 3339 time");
    const [, clock, fraction = "", zone = ""] = time;
    budget.charge(0, 1);
    // Engines agree only on this exact spelling.
    return new Date(timeInRange(Date.parse(`${date}T${clock}.${`${fraction}000`.slice(0, 3)}${zone.toUpperCase()}`)));
  },
};

function convertList<Item>(input: unknown, budget: Budget, depth: number, convert: Convert<Item>): Item[] {
  const items = asList(input);
  const converted: Item[] = [];
  budget.charge(depth, 1);
  let violation: Violation | undefined;
  for (let index = 0; index < items.length; index++) {
    try {
      converted.push(convert(items[index], budget, depth + 1));
    } catch (error) {
      violation = gather(violation, within(error, index), budget);
    }
  }
  if (violation) throw violation;
  return converted;
}

export function listForm<Item>(item: Form<Item>): Form<Item[]> {
  return {
    toJson: (value, budget, depth) => convertList(value, budget, depth, item.toJson),
    fromJson: (json, budget, depth) => convertList(json, budget, depth, item.fromJson),
  };
}

function convertMap<Value>(
  input: unknown,
  budget: Budget,
  depth: number,
  checkKey: Convert<unknown>,
  convert: Convert<Value | undefined>,
): Record<string, Value> {
  const map = asMap(input);
  const converted: Record<string, Value> = {};
  budget.charge(depth, 1);
  let violation: Violation | undefined;
  for (const key of Object.keys(map)) {
    try {
      checkKey(key, budget, depth);
      const value = convert(map[key], budget, depth + 1);
      if (value !== undefined) setEntry(converted, key, value);
    } catch (error) {
      violation = gather(violation, within(error, key), budget);
    }
  }
  if (violation) throw violation;
  return converted;
}

/** `parseKey` turns a key into a value of the key's type, when that is not a string. */
export function mapForm<Value>(
  key: Form,
  value: Form<Value>,
  parseKey: (key: string) => unknown = String,
): Form<Record<string, Value>> {
  const checkKey: Convert<unknown> = (text, budget, depth) => key.toJson(parseKey(text as string), budget, depth);
  return {
    toJson: (input, budget, depth) => convertMap(input, budget, depth, checkKey, value.toJson),
    fromJson: (json, budget, depth) => convertMap(json, budget, depth, checkKey, value.fromJson),
  };
}

function decimalKey(key: string): string {
  return decimalPattern.test(key) ? key : fail("must have a decimal integer as its key");
}

export function numberKey(key: string): number {
  return Number(decimalKey(key));
}

export function bigintKey(key: string): bigint {
  return BigInt(decimalKey(key));
}

/** Checks any JSON value, and copies it so that no getter or `toJSON` can change it afterwards. */
function copyJson(value: unknown, budget: Budget, depth: number): JsonValue {
  if (value === null || typeof value === "boolean") return value;
  if (typeof value === "string") return asString(value);
  if (typeof value === "number") return finite(value);
  if (Array.isArray(value)) return convertList(value, budget, depth, copyJson);
  if (typeof value !== "object") expected(value, "a JSON value");
  return convertMap(value, budget, depth, asString, copyJsonMember);
}

function copyJsonMember(value: unknown, budget: Budget, depth: number): JsonValue | undefined {
  return value === undefined ? undefined : copyJson(value, budget, depth);
}

export const jsonForm: Form<JsonValue> = { keepsNull: true, toJson: copyJson, fromJson: copyJson };

/** A `json` value as the string that carries it in binary. */
export function jsonText(value: unknown, budget: Budget, depth: number): string {
  return JSON.stringify(copyJson(value, budget, depth));
}

export function jsonOf(text: string, budget: Budget, depth: number): JsonValue {
  const { objects } = budget;
  const json = text === "" ? undefined : parseWithin(text, budget, depth);
  // The copy charges for the same objects again.
  budget.objects = objects;
  return copyJson(json, budget, depth);
}

export interface EnumForm<Name extends string> extends Form<Name> {
  numberOf(value: unknown): number;
  nameOf(number: number): Name;
}

export function enumForm<Name extends string>(
  members: readonly (readonly [Name, number])[],
  fallback?: Name,
): EnumForm<Name> {
  const numbers = new Map<unknown, number>(members);
  const names = new Map(members.map(([name, number]) => [number, name]));
  const refuse = (value: unknown): never => oneOf(value, [...numbers.keys()]);
  return {
    toJson: (value) => (numbers.has(value) ? (value as Name) : refuse(value)),
    fromJson: (json) =>
      numbers.has(json) ? (json as Name) : ((typeof json === "string" ? fallback : undefined) ?? refuse(json)),
    numberOf: (value) => numbers.get(value) ?? refuse(value),
    nameOf: (number) => names.get(number) ?? fallback ?? refuse(number),
  };
}

/** An enum whose members JSON carries as their numbers. */
export function numberedEnumForm<Name extends string>(
  members: readonly (readonly [Name, number])[],
  fallback?: Name,
): EnumForm<Name> {
  const form = enumForm(members, fallback);
  const names = new Map<unknown, Name>(members.map(([name, number]) => [number, name]));
  return {
    ...form,
    toJson: form.numberOf,
    fromJson: (json) =>
      names.get(json) ?? (Number.isInteger(json) ? fallback : undefined) ?? oneOf(json, [...names.keys()]),
  };
}

/** Adds a schema's constraints to a form. */
export function checkedForm<Value>(form: Form<Value>, rule: (value: Value) => unknown): Form<Value> {
  const converted = <Output>(convert: Convert<Output>, input: unknown, budget: Budget, depth: number): Output => {
    try {
      return convert(input, budget, depth);
    } catch (error) {
      // A list or map with a bad item may have the wrong size as well, which is the same in either form.
      if (!(error instanceof Violation) || error.path.length === 0) throw error;
      try {
        rule(input as Value);
      } catch (other) {
        gather(error, other, budget);
      }
      throw error;
    }
  };
  return {
    toJson(value, budget, depth) {
      const json = converted(form.toJson, value, budget, depth);
      // A missing list or map is checked as the empty one that it stands for.
      rule((value ?? json) as Value);
      return json;
    },
    fromJson(json, budget, depth) {
      const value = converted(form.fromJson, json, budget, depth);
      rule(value);
      return value;
    },
  };
}
