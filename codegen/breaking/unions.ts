import type { UnionDeclaration } from "../model/model.js";
import { resolveType } from "../model/types.js";
import type { Comparison, Flow, Versions } from "./comparison.js";
import { pairUp } from "./pair.js";
import { compareReserved, memberPlace } from "./reserved.js";
import { compareValues } from "./values.js";

export function compareUnions(comparison: Comparison, unions: Versions<UnionDeclaration>, flow: Flow): void {
  if (flow.codec === "json" && unions.before.tag !== unions.after.tag) {
    const { before, after } = unions;
    const summary = `\`${after.name}\` changed its tag from ${JSON.stringify(before.tag)} to ${JSON.stringify(after.tag)}`;
    comparison.report("union-tag-changed", { subject: after.name, span: after.span, was: before.span }, summary, flow);
  }
  const members = pairUp({ before: unions.before.members, after: unions.after.members }, [
    (member) => member.name,
    (member) => member.number,
  ]);
  compareReserved(comparison, unions, members, flow);

  for (const { before, after } of members.kept) {
    const place = memberPlace(unions, { before, after });
    if (flow.codec === "json" && before.name !== after.name) {
      comparison.report("union-member-renamed", place, `\`${place.subject}\` was called \`${before.name}\``, flow);
    } else if (flow.codec === "binary" && before.number !== after.number) {
      const summary = `\`${place.subject}\` moved from number ${before.number} to ${after.number}`;
      comparison.report("union-number-changed", place, summary, flow);
    } else {
      compareValues(comparison, { before: resolveType(before.type), after: resolveType(after.type) }, place, flow);
    }
  }
  const isNew = flow.writer === "after";
  for (const member of isNew ? members.added : members.removed) {
    const place = memberPlace(unions, { [flow.writer]: member });
    const summary = `\`${place.subject}\` ${isNew ? "is new" : "was removed"}`;
    comparison.report(isNew ? "union-member-added" : "union-member-removed", place, summary, flow);
  }
}
