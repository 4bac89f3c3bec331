import { enumNumbers, fieldNumbers, type NumberSpace, readNumber } from "../check/numbering.js";
import type { Token } from "../syntax/lexer.js";
import type { Reporter } from "../syntax/reporter.js";
import type { EnumMemberNode, FieldNode, FileNode, ReservedNode } from "../syntax/tree.js";

/** The numbers to give to the fields and enum members without one, by the token that each goes after. */
export function missingNumbers(report: Reporter, tree: FileNode): Map<Token, number> {
  const numbers = new Map<Token, number>();
  for (const node of tree.statements) {
    if (node.kind === "enum") fill(report, node.body.members, enumNumbers, numbers);
    if (node.kind === "union") fill(report, node.body.members, fieldNumbers, numbers);
    if (node.kind !== "message" && node.kind !== "status") continue;
    const members = node.body?.members.flatMap((member) => (member.kind === "oneof" ? member.body.members : member));
    fill(report, members ?? [], fieldNumbers, numbers);
  }
  return numbers;
}

type Member = FieldNode | EnumMemberNode | ReservedNode;

function pastGap(number: number, { gap }: NumberSpace): number {
  return gap && number >= gap[0] && number <= gap[1] ? gap[1] + 1 : number;
}

/** The first number above all that are present or reserved. It may be beyond the space. */
export function nextNumber(report: Reporter, members: readonly Member[], space: NumberSpace): number {
  let next = Math.max(space.least, 0);
  for (const member of members) {
    const taken = member.kind === "reserved" ? member.ranges.map(({ to }) => to) : [member.number];
    for (const token of taken) next = Math.max(next, ((token && readNumber(report, token, space)) ?? -1) + 1);
  }
  return pastGap(next, space);
}

function fill(report: Reporter, members: readonly Member[], space: NumberSpace, numbers: Map<Token, number>): void {
  let next = nextNumber(report, members, space);
  for (const member of members) {
    if (member.kind === "reserved" || member.number) continue;
    next = pastGap(next, space);
    if (next > space.most) {
      const message = `no number is left for \`${member.name.text}\` above the highest one present or reserved`;
      report.error("number-range", member.name, message, { hint: "give it a number that was never used" });
    }
    numbers.set(member.kind === "field" ? member.type.last : member.name, next++);
  }
}
