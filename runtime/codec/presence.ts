// Types that may be null, and fields that have a default.
import { Budget, defaultValueLimits, missing, Violation } from "./check.js";
import type { Form, JsonValue } from "./codec.js";
import { isAbsent, normalized } from "./message.js";

/** Refuses `undefined`, which would otherwise pass for null or for an empty list. */
export function given(value: unknown): unknown {
  return value === undefined ? missing() : value;
}

export function nullableForm<Value>(form: Form<Value>): Form<Value | null> {
  return {
    keepsNull: true,
    form,
    toJson: (value, budget, depth) => (given(value) === null ? null : form.toJson(value, budget, depth)),
    fromJson: (json, budget, depth) => (given(json) === null ? null : form.fromJson(json, budget, depth)),
  };
}

/** The default is converted each time, so that no two values share an object. */
export function defaultForm<Value>(form: Form<Value>, fallback: JsonValue): Form<Value> {
  const fresh = (): Value => form.fromJson(fallback, new Budget(defaultValueLimits), 1);
  return {
    form,
    fallback,
    toJson: (value, budget, depth) => form.toJson(isAbsent(value, form) ? fresh() : value, budget, depth),
    fromJson: (json, budget, depth) => form.fromJson(isAbsent(json, form) ? fallback : json, budget, depth),
  };
}

/** `??` for a type that has null among its values. */
export function orDefault(value: unknown, fallback: unknown): unknown {
  return value === undefined ? fallback : value;
}

/** A status's details as a receiver will have them. Bad ones stay as they are, and are refused when they are sent. */
export function withDefaults<Value>(form: Form, details: unknown): Value {
  try {
    return normalized(form, details) as Value;
  } catch (error) {
    if (error instanceof Violation) return details as Value;
    throw error;
  }
}
