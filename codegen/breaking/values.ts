import {
  fieldsOf,
  hasNonZeroDefault,
  keepsNull,
  nonNull,
  type Resolved,
  type ResolvedType,
  resolveType,
} from "../model/types.js";
import { type Comparison, type Flow, orient, type Place, type Versions } from "./comparison.js";
import { isRequired } from "./presence.js";
import { isScalar, readsOtherType, unmetConstraints } from "./scalars.js";

/** A type as it would be written with no aliases, since an alias may keep its name and change its meaning. */
function spell(type: ResolvedType | undefined): string {
  if (type === undefined) return "nothing";
  if (type.kind === "scalar") return type.name;
  // The editor compares schemas that are half typed.
  if (type.kind === "error") return "?";
  if (type.kind === "nullable") return `${spell(type.value.type)} | null`;
  if (type.kind === "list") return `${spell(resolveType(type.item).type).replace(/^.* \| null$/, "($&)")}[]`;
  if (type.kind === "map") return `map<${spell(resolveType(type.key).type)}, ${spell(resolveType(type.value).type)}>`;
  return `${type.kind} ${type.declaration.name}`;
}

/** Compares what one field or alias holds. Declarations that meet inside it are left for a visit of their own. */
export function compareValues(comparison: Comparison, values: Versions<Resolved>, place: Place, flow: Flow): void {
  const fits = (part: Versions<Resolved>, label: string, isMapKey = false): boolean => {
    const { writer, reader } = orient(part, flow);
    const { type: before } = part.before;
    const { type: after } = part.after;
    if (before.kind === "nullable" || after.kind === "nullable") {
      // Binary wraps a value that may be null, while JSON only gains a value.
      const carries = before.kind === after.kind || (flow.codec === "json" && keepsNull(reader));
      return carries && fits({ before: nonNull(part.before), after: nonNull(part.after) }, label);
    }
    if (before.kind === "union" && after.kind === "union") {
      comparison.visit({ kind: "union", before: before.declaration, after: after.declaration, flow });
    } else if (before.kind === "message" && after.kind === "message") {
      comparison.visit({ kind: "message", before: before.declaration, after: after.declaration, flow });
    } else if (before.kind === "enum" && after.kind === "enum") {
      comparison.visit({ kind: "enum", before: before.declaration, after: after.declaration, flow });
    } else if (before.kind === "list" && after.kind === "list") {
      if (!fits({ before: resolveType(before.item), after: resolveType(after.item) }, `an item of ${label}`))
        return false;
    } else if (before.kind === "map" && after.kind === "map") {
      const keys = fits({ before: resolveType(before.key), after: resolveType(after.key) }, `a key of ${label}`, true);
      const items = fits({ before: resolveType(before.value), after: resolveType(after.value) }, `a value of ${label}`);
      if (!keys || !items) return false;
    } else if (before.kind !== "scalar" || !isScalar(part.after, before.name)) {
      if (!readsOtherType(writer, reader, flow.codec, isMapKey)) return false;
    }
    const unmet = unmetConstraints(writer, reader).join(" and ");
    if (unmet === "") return true;
    if (flow.writer === "before") comparison.report("constraint-tightened", place, `${label} now needs ${unmet}`, flow);
    else comparison.report("constraint-loosened", place, `${label} no longer keeps to ${unmet}`, flow);
    return true;
  };
  if (!fits(values, `\`${place.subject}\``)) reportTypeChange(comparison, values, place, flow);
}

/** Compares a whole request, response or status's details, which travel differently from a field of the same type. */
export function comparePayloads(
  comparison: Comparison,
  payloads: Versions<Resolved | undefined>,
  place: Place,
  flow: Flow,
): void {
  const { before, after } = payloads;
  if (before === undefined || after === undefined) {
    // A reader that expects nothing ignores what comes, and an empty payload reads as a message with no field set.
    const { reader } = orient(payloads, flow);
    const content =
      reader === undefined || (reader.type.kind === "message" && !reader.type.declaration.members.some(isRequired));
    if (!content) reportTypeChange(comparison, payloads, place, flow);
  } else if (isScalar(before, "string", "bytes") !== isScalar(after, "string", "bytes")) {
    // One side sends raw bytes, and the other expects them quoted or wrapped.
    reportTypeChange(comparison, payloads, place, flow);
  } else if (flow.codec === "binary" && (before.type.kind === "message") !== (after.type.kind === "message")) {
    const unwrapped = { before: unwrap(before), after: unwrap(after) };
    if (spell(unwrapped.before.type) === spell(unwrapped.after.type)) compareValues(comparison, unwrapped, place, flow);
    else reportTypeChange(comparison, payloads, place, flow);
  } else {
    compareValues(comparison, { before, after }, place, flow);
  }
}

/** In binary, a payload that is not a message already is field 1 of one. */
function unwrap(payload: Resolved): Resolved {
  if (payload.type.kind !== "message") return payload;
  const { declaration } = payload.type;
  const [only, ...others] = fieldsOf(declaration);
  if (only?.number !== 1 || only.optional || others.length > 0 || declaration.members[0] !== only) return payload;
  const inner = resolveType(only.type, only.constraints);
  const isWrapped = !["message", "union", "nullable"].includes(inner.type.kind);
  return isWrapped && !hasNonZeroDefault(only) ? inner : payload;
}

export function reportTypeChange(
  comparison: Comparison,
  { before, after }: Versions<Resolved | undefined>,
  place: Place,
  flow: Flow,
): void {
  const summary = `\`${place.subject}\` changed from ${spell(before?.type)} to ${spell(after?.type)}`;
  comparison.report("type-changed", place, summary, flow);
}
