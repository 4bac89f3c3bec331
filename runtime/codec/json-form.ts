// The type `json`, which holds any JSON value.
import { asString, type Budget, expected, finite } from "./check.js";
import type { Form, JsonValue } from "./codec.js";
import { convertList } from "./forms.js";
import { parseWithin } from "./json.js";
import { convertMap } from "./map-form.js";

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
