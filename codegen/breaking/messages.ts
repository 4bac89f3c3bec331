import type { Field, MessageDeclaration } from "../model/model.js";
import { fieldsOf, resolveType } from "../model/types.js";
import { type Comparison, type Flow, orient, type Versions } from "./comparison.js";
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
  if (
    flow.codec === "binary" &&
    slots.before.kind !== slots.after.kind &&
    isCollection(before) &&
    isCollection(after)
  ) {
    const move = slots.after.kind === "oneof" ? "into" : "out of";
    comparison.report(
      "oneof-regrouped",
      place,
      `${label} moved ${move} a oneof, where lists and maps are wrapped`,
      flow,
    );
    return;
  }
  const values = {
    before: resolveType(before.type, before.constraints),
    after: resolveType(after.type, after.constraints),
  };
  const { writer, reader } = orient(slots, flow);
  if (flow.codec === "binary" && writer.kind === "field" && !writer.optional && hasZero(orient(values, flow).writer)) {
    if (reader.optional) {
      comparison.report(
        "zero-reads-absent",
        place,
        `${label} is optional on one side only, where a zero, false or empty value arrives as absent`,
        flow,
      );
    } else if (reader.kind === "oneof") {
      const move = slots.after.kind === "oneof" ? "into" : "out of";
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
