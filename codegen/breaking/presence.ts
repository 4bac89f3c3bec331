import type { Field, MessageDeclaration, Oneof } from "../model/model.js";
import { fieldsIn, resolveType } from "../model/types.js";
import { type Comparison, type Flow, orient, type Versions } from "./comparison.js";
import { memberPlace } from "./reserved.js";
import type { RuleName } from "./rules.js";

/** A place in a message for at most one value. A field on its own is treated as a oneof with one member. */
type Slot = Field | Oneof;

export function slotOf(message: MessageDeclaration, field: Field): Slot {
  return message.members.find((slot) => slot.kind === "oneof" && slot.fields.includes(field)) ?? field;
}

export function isCollection(field: Field): boolean {
  const { kind } = resolveType(field.type).type;
  return kind === "list" || kind === "map";
}

/** A missing list or map is an empty one, so it is required only when it may not be empty. */
export function isRequired(slot: Slot): boolean {
  if (slot.kind === "oneof" || slot.optional) return !slot.optional;
  if (!isCollection(slot)) return slot.default === undefined;
  return (resolveType(slot.type, slot.constraints).constraints.min ?? 0) > 0;
}

/** Checks that the writer fills each of the reader's required slots, and never fills one slot twice. */
export function comparePresence(
  comparison: Comparison,
  messages: Versions<MessageDeclaration>,
  kept: readonly Versions<Field>[],
  flow: Flow,
): void {
  const { writer, reader } = orient(messages, flow);
  const readerIsNew = flow.writer === "before";
  const written = new Map(kept.map((pair) => [orient(pair, flow).reader, orient(pair, flow).writer]));
  const known = new Set(written.values());

  const report = (rule: RuleName, sides: { writer?: Slot; reader?: Slot }, what: string): void => {
    const [before, after] = readerIsNew ? [sides.writer, sides.reader] : [sides.reader, sides.writer];
    const place = memberPlace(messages, { ...(before && { before }), ...(after && { after }) });
    comparison.report(rule, place, `\`${place.subject}\` ${what}`, flow);
  };

  for (const slot of reader.members) {
    const senders = fieldsIn(slot).flatMap((field) => written.get(field) ?? []);
    const [source, ...otherSources] = new Set(senders.map((field) => slotOf(writer, field)));
    if (otherSources.length > 0) {
      const what = readerIsNew
        ? "joins fields that could be set together"
        : "was split into fields that can be set together";
      report("oneof-regrouped", { reader: slot }, what);
      continue;
    }
    if (!isRequired(slot)) continue;
    if (source === undefined) {
      if (readerIsNew) report("required-field-added", { reader: slot }, "is new and required");
      else report("required-field-removed", { reader: slot }, "was required and has been removed");
      continue;
    }
    const sides = { writer: source, reader: slot };
    // Senders write their defaults. An empty list or map is a matter of @min, and is reported as such, but fills no oneof.
    const mayBeEmpty = source.kind === "field" && isCollection(source) && !isRequired(source);
    if (source.optional || (mayBeEmpty && slot.kind === "oneof")) {
      if (readerIsNew) report("field-made-required", sides, "is now required");
      else report("field-made-optional", sides, "is no longer required");
    }
    for (const stranger of fieldsIn(source).filter((field) => !senders.includes(field))) {
      if (known.has(stranger)) {
        report(
          "oneof-regrouped",
          sides,
          "is required on one side, and on the other a field outside it can take its place",
        );
      } else if (readerIsNew) {
        report("oneof-member-removed", { writer: stranger }, `was removed, and \`${slot.name}\` is required`);
      } else {
        report("oneof-member-added", { writer: stranger }, `is a new choice in place of the required \`${slot.name}\``);
      }
    }
  }
}
