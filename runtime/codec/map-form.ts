import { asMap, type Budget, fail, gather, setEntry, type Violation, within } from "./check.js";
import type { Form } from "./codec.js";
import { decimalPattern } from "./formats.js";
import type { Convert } from "./forms.js";

export function convertMap<Value>(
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
  item: Form<Value>,
  parseKey: (key: string) => unknown = String,
): Form<Record<string, Value>> {
  const checkKey: Convert<unknown> = (text, budget, depth) => key.toJson(parseKey(text as string), budget, depth);
  return {
    key,
    item,
    toJson: (input, budget, depth) => convertMap(input, budget, depth, checkKey, item.toJson),
    fromJson: (json, budget, depth) => convertMap(json, budget, depth, checkKey, item.fromJson),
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
