import type {
  EnumDeclaration,
  EnumMember,
  Field,
  MessageDeclaration,
  Reserved,
  UnionDeclaration,
  UnionMember,
} from "../model/model.js";
import type { Comparison, Flow, Place, Versions } from "./comparison.js";
import type { Pairing } from "./pair.js";

type Owner = MessageDeclaration | EnumDeclaration | UnionDeclaration;
type Member = Field | EnumMember | UnionMember;

/** Where to show a change to a member. One that has gone is shown at its owner, which is still in the work tree. */
export function memberPlace(owners: Versions<Owner>, member: Partial<Versions<Pick<Member, "name" | "span">>>): Place {
  const { before, after } = member;
  return {
    subject: `${owners.after.name}.${(after ?? before)?.name}`,
    span: (after ?? owners.after).span,
    ...(before && { was: before.span }),
  };
}

function jsonNameOf(member: Member): string {
  return "jsonName" in member ? member.jsonName : member.name;
}

/** Whether members travel as their numbers, rather than as their names. */
export function carriesNumbers(owner: Owner, flow: Flow): boolean {
  return flow.codec === "binary" || (owner.kind === "enum" && owner.jsonNumber);
}

function covers(ranges: Reserved["ranges"], from: number, to = from): boolean {
  let next = from;
  for (const range of ranges.toSorted((a, b) => a.from - b.from)) {
    if (range.from <= next && range.to >= next) next = range.to + 1;
  }
  return next > to;
}

/** Guards the peers that are older than the baseline, of which its `reserved` lines are the only trace. */
export function compareReserved(
  comparison: Comparison,
  owners: Versions<Owner>,
  members: Pairing<Member>,
  flow: Flow,
): void {
  const { before, after } = owners;
  const current = [...members.kept.map((pair) => pair.after), ...members.added];
  for (const member of current) {
    const byNumber = carriesNumbers(after, flow);
    if (byNumber ? covers(before.reserved.ranges, member.number) : before.reserved.names.includes(jsonNameOf(member))) {
      const place = memberPlace(owners, { after: member });
      const taken = byNumber ? `number ${member.number}` : `name ${JSON.stringify(jsonNameOf(member))}`;
      comparison.report("reserved-reused", place, `\`${place.subject}\` takes the reserved ${taken}`, flow);
    }
  }

  const guarded = [...after.reserved.ranges, ...current.map(({ number }) => ({ from: number, to: number }))];
  for (const member of members.removed.filter(({ number }) => !covers(guarded, number))) {
    const place = memberPlace(owners, { before: member });
    const line = `reserved ${member.number}, ${JSON.stringify(jsonNameOf(member))}`;
    comparison.report("number-not-reserved", place, `\`${place.subject}\` was removed without \`${line}\``);
  }

  const guardedNames = new Set([...after.reserved.names, ...current.map(jsonNameOf)]);
  const dropped = [
    ...before.reserved.ranges
      .filter(({ from, to }) => !covers(guarded, from, to))
      .map(({ from, to }) => (from === to ? `${from}` : `all of ${from}..${to}`)),
    ...before.reserved.names.filter((name) => !guardedNames.has(name)).map((name) => JSON.stringify(name)),
  ];
  if (dropped.length > 0) {
    const place = { subject: after.name, span: after.span };
    comparison.report("reservation-removed", place, `\`${after.name}\` no longer reserves ${dropped.join(", ")}`);
  }
}
