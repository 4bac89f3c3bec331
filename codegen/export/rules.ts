import type { Constraints, Type } from "../model/model.js";
import { nonNull, resolveType } from "../model/types.js";

/** A constraint in words. */
export interface Rule {
  readonly label: string;
  readonly code?: string;
}

export function counted(count: number | bigint, noun: string, plural = `${noun}s`): string {
  return `${count.toLocaleString("en-US")} ${Number(count) === 1 ? noun : plural}`;
}

/** Every constraint that holds for a value, those of its aliases included. */
export function rulesOf(written: Type, own: Constraints): Rule[] {
  const { type, constraints } = nonNull(resolveType(written, own));
  const { min, max, format, patterns, nonFinite } = constraints;
  const kind = type.kind === "scalar" ? type.name : type.kind;
  const amount = (bound: number | bigint): string => {
    if (kind === "string") return counted(bound, "character");
    if (kind === "bytes") return counted(bound, "byte");
    if (kind === "list") return counted(bound, "item");
    return kind === "map" ? counted(bound, "entry", "entries") : String(bound);
  };
  const rules: Rule[] = [];
  if (min !== undefined && min === max) rules.push({ label: `exactly ${amount(min)}` });
  else {
    if (min !== undefined) rules.push({ label: `at least ${amount(min)}` });
    if (max !== undefined) rules.push({ label: `at most ${amount(max)}` });
  }
  if (format !== undefined) rules.push({ label: "format", code: format });
  for (const code of patterns) rules.push({ label: "matches", code });
  if (nonFinite) rules.push({ label: "may be NaN or infinite" });
  return rules;
}
