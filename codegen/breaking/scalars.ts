import { sizeLimitsOf } from "../check/sizes.js";
import type { ScalarName } from "../model/model.js";
import { integerBounds } from "../model/scalars.js";
import { isConstrained, type Resolved } from "../model/types.js";
import type { CodecName } from "./comparison.js";

type Bound = number | bigint;
interface Range {
  readonly min: Bound;
  readonly max: Bound;
}

interface Numeric extends Range {
  readonly json: "integer" | "decimal string" | "float";
  readonly binary: "varint" | "zigzag" | "fixed32" | "fixed64" | "float" | "double";
}

const boundsOf = (name: keyof typeof integerBounds): Range => ({
  min: integerBounds[name][0],
  max: integerBounds[name][1],
});
const around = (max: number): Range => ({ min: -max, max });

const numerics: Partial<Record<ScalarName, Numeric>> = {
  int: { json: "integer", binary: "varint", ...boundsOf("int") },
  int32: { json: "integer", binary: "varint", ...boundsOf("int32") },
  uint32: { json: "integer", binary: "varint", ...boundsOf("uint32") },
  sint32: { json: "integer", binary: "zigzag", ...boundsOf("sint32") },
  fixed32: { json: "integer", binary: "fixed32", ...boundsOf("fixed32") },
  sfixed32: { json: "integer", binary: "fixed32", ...boundsOf("sfixed32") },
  int64: { json: "decimal string", binary: "varint", ...boundsOf("int64") },
  uint64: { json: "decimal string", binary: "varint", ...boundsOf("uint64") },
  sint64: { json: "decimal string", binary: "zigzag", ...boundsOf("sint64") },
  fixed64: { json: "decimal string", binary: "fixed64", ...boundsOf("fixed64") },
  sfixed64: { json: "decimal string", binary: "fixed64", ...boundsOf("sfixed64") },
  float32: { json: "float", binary: "float", ...around(3.4028234663852886e38) },
  float64: { json: "float", binary: "double", ...around(Number.MAX_VALUE) },
};

function numericOf({ type }: Resolved): Numeric | undefined {
  return type.kind === "scalar" ? numerics[type.name] : undefined;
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
  if (isScalar(reader, "string")) return isMapKey || writer.type.kind === "enum";
  if (!isScalar(reader, "json")) return false;
  if (written === undefined) return isScalar(writer, "bool", "string") || writer.type.kind === "enum";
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
