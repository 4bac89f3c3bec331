import { sizeLimitsOf } from "../check/sizes.js";
import type { ScalarName } from "../model/model.js";
import { isNumericName, type NumericScalar, scalars } from "../model/scalars.js";
import { isConstrained, type Resolved } from "../model/types.js";
import type { CodecName } from "./comparison.js";

type Bound = number | bigint;
interface Range {
  readonly min: Bound;
  readonly max: Bound;
}

const around = (max: number): Range => ({ min: -max, max });

function numericOf({ type }: Resolved): NumericScalar | undefined {
  return type.kind === "scalar" && isNumericName(type.name) ? scalars[type.name] : undefined;
}

export function isScalar({ type }: Resolved, ...names: ScalarName[]): boolean {
  return type.kind === "scalar" && names.includes(type.name);
}

/** The values of a number, or the sizes of anything else, that the type and its constraints leave. */
function rangeOf(value: Resolved): Range {
  const natural = numericOf(value) ?? sizesOf(value);
  const { min = natural.min, max = natural.max } = value.constraints;
  return { min: clamp(min, natural), max: clamp(max, natural) };
}

function sizesOf(value: Resolved): Range {
  const limits = sizeLimitsOf(value);
  return { min: Math.max(0, ...limits.map(({ min }) => min)), max: Math.min(...limits.map(({ max }) => max)) };
}

/** `Math.min` and `Math.max` take no bigint. */
function clamp(bound: Bound, { min, max }: Range): Bound {
  if (bound < min) return min;
  if (bound > max) return max;
  return bound;
}

function within(inner: Range, outer: Range): boolean {
  return inner.min >= outer.min && inner.max <= outer.max;
}

/** Whether the type has a value that binary leaves out of a required field. */
export function hasZero(value: Resolved): boolean {
  if (value.type.kind !== "scalar") return value.type.kind === "enum";
  const { format, patterns } = value.constraints;
  const isRuledOut = format !== undefined || patterns.some((pattern) => !new RegExp(pattern, "u").test(""));
  return !isRuledOut && !isScalar(value, "timestamp", "json") && within({ min: 0, max: 0 }, rangeOf(value));
}

/** Whether a scalar reader understands all that a writer of another type sends, its own constraints aside. */
export function readsOtherType(writer: Resolved, reader: Resolved, codec: CodecName, isMapKey: boolean): boolean {
  const written = numericOf(writer);
  const read = numericOf(reader);
  if (written !== undefined && read !== undefined) {
    if (!within(rangeOf(writer), read)) return false;
    if (codec === "binary") return written.binary === read.binary;
    if (isMapKey || written.json === "decimal string") return isMapKey || read.json === "decimal string";
    if (written.json === "float") return isScalar(reader, "float64");
    return !isScalar(reader, "float32") || within(rangeOf(writer), around(2 ** 24));
  }
  // The remaining pairs measure different things, so no constraint of the reader's can be shown to hold.
  if (isConstrained(reader)) return false;
  if (codec === "binary") return isScalar(writer, "string") && isScalar(reader, "bytes");
  const isName = writer.type.kind === "enum" && !writer.type.declaration.jsonNumber;
  if (isScalar(reader, "string")) return isMapKey || isName;
  if (!isScalar(reader, "json")) return false;
  if (written === undefined) return isScalar(writer, "bool", "string") || isName;
  return written.json !== "decimal string" && !writer.constraints.nonFinite;
}

/** The reader's demands that the writer does not promise to meet. Different patterns are taken to differ in effect. */
export function unmetConstraints(writer: Resolved, reader: Resolved): string[] {
  const { min, max, patterns, format, nonFinite } = reader.constraints;
  const unmet = patterns
    .filter((pattern) => !writer.constraints.patterns.includes(pattern))
    .map((pattern) => `@pattern(${JSON.stringify(pattern)})`);
  if (min !== undefined && rangeOf(writer).min < min) unmet.push(`@min(${min})`);
  if (max !== undefined && rangeOf(writer).max > max) unmet.push(`@max(${max})`);
  if (format !== undefined && format !== writer.constraints.format) unmet.push(`@format("${format}")`);
  if (writer.constraints.nonFinite && !nonFinite) unmet.push("finite numbers");
  return unmet;
}
