import {
  asBool,
  asFloat32,
  asFloat64,
  asInt,
  asInt32,
  asInt64,
  asList,
  asUint32,
  asUint64,
  type Budget,
  expected,
  finite,
  gather,
  oneOf,
  Violation,
  within,
} from "./check.js";
import type { Form, JsonValue } from "./codec.js";
import { decimalPattern } from "./formats.js";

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
    form,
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

export function convertList<Item>(input: unknown, budget: Budget, depth: number, convert: Convert<Item>): Item[] {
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
    item,
    toJson: (value, budget, depth) => convertList(value, budget, depth, item.toJson),
    fromJson: (json, budget, depth) => convertList(json, budget, depth, item.fromJson),
  };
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
    form,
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
