import type { EnumDeclaration } from "../model/model.js";
import { type Comparison, type Flow, orient, type Versions } from "./comparison.js";
import { pairUp } from "./pair.js";
import { carriesNumbers, compareReserved, memberPlace } from "./reserved.js";

export function compareEnums(comparison: Comparison, enums: Versions<EnumDeclaration>, flow: Flow): void {
  const byNumber = carriesNumbers(enums.after, flow);
  if (byNumber !== carriesNumbers(enums.before, flow)) {
    const { name, span } = enums.after;
    const summary = `\`${name}\` is ${byNumber ? "now" : "no longer"} @jsonNumber`;
    comparison.report("type-changed", { subject: name, span, was: enums.before.span }, summary, flow);
    return;
  }
  const members = pairUp({ before: enums.before.members, after: enums.after.members }, [
    (member) => member.name,
    (member) => member.number,
  ]);
  compareReserved(comparison, enums, members, flow);

  for (const { before, after } of members.kept) {
    const place = memberPlace(enums, { before, after });
    if (flow.codec === "json" && before.name !== after.name) {
      comparison.report(
        byNumber ? "renamed" : "enum-member-renamed",
        place,
        `\`${place.subject}\` was called \`${before.name}\``,
        flow,
      );
    }
    if (byNumber && before.number !== after.number) {
      const summary = `\`${place.subject}\` moved from number ${before.number} to ${after.number}`;
      comparison.report("enum-number-changed", place, summary, flow);
    }
  }

  if (orient(enums, flow).reader.members.some((member) => member.fallback)) return;
  for (const after of flow.writer === "after" ? members.added : []) {
    const place = memberPlace(enums, { after });
    comparison.report(
      "enum-member-added",
      place,
      `\`${place.subject}\` is new, and the baseline has no @fallback`,
      flow,
    );
  }
  for (const before of flow.writer === "before" ? members.removed : []) {
    const place = memberPlace(enums, { before });
    comparison.report(
      "enum-member-removed",
      place,
      `\`${place.subject}\` was removed, and there is no @fallback`,
      flow,
    );
  }
}
