import { hexOf } from "../support/hex.js";

/**
 * Writes a request as JSON, the same for equal requests and different for others. It needs no schema, so it takes
 * part of a request too, and one that is invalid fails as a call and not as a key.
 */
export function stableJson(value: unknown): unknown {
  if (typeof value === "bigint") return `${value}`;
  if (typeof value === "number") return Number.isFinite(value) ? value : `${value}`;
  if (typeof value !== "object" || value === null) return value ?? null;
  if (Array.isArray(value)) return value.map(stableJson);
  if (ArrayBuffer.isView(value)) return hexOf(value as Uint8Array);
  // By tag, which holds across realms.
  const tag = Object.prototype.toString.call(value);
  if (tag === "[object Date]") return (value as Date).toJSON();
  const entries = tag === "[object Map]" ? [...(value as Map<unknown, unknown>)] : Object.entries(value);
  const members = entries
    .filter(([, member]) => member !== undefined)
    // TanStack copies members by assignment, which loses `__proto__`, and it takes `constructor` for a class.
    .map(
      ([name, member]) =>
        [`${name}`.replace(/^(?=\$|(__proto__|constructor|toJSON)$)/, "$"), stableJson(member)] as const,
    );
  return Object.fromEntries(members.sort(([one], [other]) => (one < other ? -1 : 1)));
}
