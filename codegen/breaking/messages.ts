import type { Field, MessageDeclaration, Oneof } from "../model/model.js";
import { fieldsOf, hasNonZeroDefault, resolveType } from "../model/types.js";
import { type Comparison, type Flow, orient, type Place, type Versions } from "./comparison.js";
import { type Pairing, pairUp } from "./pair.js";
import { comparePresence, isCollection, slotOf } from "./presence.js";
import { compareReserved, memberPlace } from "./reserved.js";
import { hasZero } from "./scalars.js";
import { compareValues } from "./values.js";

export function pairFields(messages: Versions<MessageDeclaration>): Pairing<Field> {
  return pairUp({ before: fieldsOf(messages.before), after: fieldsOf(messages.after) }, [
    (field) => field.jsonName,
    (field) => field.number,
    (field) => field.name,
  ]);
}

export function compareMessages(comparison: Comparison, messages: Versions<MessageDeclaration>, flow: Flow): void {
  const fields = pairFields(messages);
  compareReserved(comparison, messages, fields, flow);
  comparePresence(comparison, messages, fields.kept, flow);
  for (const pair of fields.kept) compareFields(comparison, messages, pair, flow);
}

function compareFields(
  comparison: Comparison,
  messages: Versions<MessageDeclaration>,
  { before, after }: Versions<Field>,
  flow: Flow,
): void {
  const place = memberPlace(messages, { before, after });
  const label = `\`${place.subject}\``;
  if (flow.codec === "json" && before.jsonName !== after.jsonName) {
    const names = `${JSON.stringify(before.jsonName)} to ${JSON.stringify(after.jsonName)}`;
    comparison.report("json-name-changed", place, `${label} changed its JSON name from ${names}`, flow);
    return;
  }
  if (flow.codec === "binary" && before.number !== after.number) {
    comparison.report(
      "field-number-changed",
      place,
      `${label} moved from number ${before.number} to ${after.number}`,
      flow,
    );
    return;
  }
  if (before.name !== after.name && before.jsonName === after.jsonName) {
    comparison.report("renamed", place, `${label} was called \`${before.name}\``);
  }

  const slots = { before: slotOf(messages.before, before), after: slotOf(messages.after, after) };
  if (slots.before.kind === "oneof" && slots.after.kind === "oneof" && slots.before.name !== slots.after.name) {
    const oneof = memberPlace(messages, slots);
    comparison.report("renamed", oneof, `\`${oneof.subject}\` was called \`${slots.before.name}\``);
  }
  const move = slots.after.kind === "oneof" ? "into" : "out of";
  if (
    flow.codec === "binary" &&
    isCollection(before) &&
    isCollection(after) &&
    wraps(slots.before) !== wraps(slots.after)
  ) {
    if (slots.before.kind === slots.after.kind) {
      const summary = `${label} is ${after.optional ? "now" : "no longer"} optional, and an optional list or map is wrapped`;
      comparison.report("type-changed", place, summary, flow);
    } else {
      comparison.report(
        "oneof-regrouped",
        place,
        `${label} moved ${move} a oneof, where lists and maps are wrapped`,
        flow,
      );
    }
    return;
  }
  compareDefaults(comparison, { before, after }, place, flow);
  const values = {
    before: resolveType(before.type, before.constraints),
    after: resolveType(after.type, after.constraints),
  };
  const { writer, reader } = orient(slots, flow);
  const omitsZero = writer.kind === "field" && !writer.optional && !hasNonZeroDefault(writer);
  if (flow.codec === "binary" && omitsZero && hasZero(orient(values, flow).writer)) {
    if (reader.kind === "field" && hasNonZeroDefault(reader)) {
      const summary = `${label} has a default other than zero on one side only, where a zero, false or empty value arrives as that default`;
      comparison.report("zero-reads-default", place, summary, flow);
    } else if (reader.optional) {
      comparison.report(
        "zero-reads-absent",
        place,
        `${label} is optional on one side only, where a zero, false or empty value arrives as absent`,
        flow,
      );
    } else if (reader.kind === "oneof") {
      comparison.report(
        "oneof-regrouped",
        place,
        `${label} moved ${move} a required oneof, which a zero, false or empty value would leave unset`,
        flow,
      );
    }
  }
  compareValues(comparison, values, place, flow);
}

/** Whether binary puts a list or map in a message of its own there. */
function wraps(slot: Field | Oneof): boolean {
  return slot.kind === "oneof" || slot.optional;
}

/** Generated senders write their own default, so only others notice that the receiver's has changed. */
function compareDefaults(comparison: Comparison, fields: Versions<Field>, place: Place, flow: Flow): void {
  const { writer, reader } = orient(fields, flow);
  const [before, after] = [fields.before, fields.after].map(
    (field) => field.default && JSON.stringify(field.default.json),
  );
  if (writer.default === undefined || before === after || isCollection(reader) || reader.optional) return;
  const summary = `The default of \`${place.subject}\` changed from ${before ?? "none"} to ${after ?? "none"}`;
  // In binary, a missing field still reads as zero, or else this is a break of its own.
  if (flow.codec === "json" || hasNonZeroDefault(writer)) comparison.report("default-changed", place, summary, flow);
}
