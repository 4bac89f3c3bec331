// Giving out numbers, and reserving those that are given up.
import { enumNumbers, fieldNumbers } from "../check/numbering.js";
import type { CompiledFile } from "../compile.js";
import { nextNumber } from "../format/numbers.js";
import { Reporter } from "../syntax/reporter.js";
import type { EnumMemberNode, FieldNode, FileNode, ReservedNode } from "../syntax/tree.js";
import { type Edit, insert } from "./edits.js";
import { bodyOf, flatMembersOf, type Node } from "./nodes.js";
import { lineAround } from "./positions.js";

type Numbered = FieldNode | EnumMemberNode;

function numberedIn(owner: Node): (Numbered | ReservedNode)[] {
  return flatMembersOf(owner).filter(
    (node) => node.kind === "field" || node.kind === "member" || node.kind === "reserved",
  );
}

/** The number that `fmt` would give to a new member of a declaration. The member at `offset` does not count. */
export function freeNumber(file: CompiledFile, owner: Node, offset?: number): number | undefined {
  const space = owner.kind === "enum" ? enumNumbers : fieldNumbers;
  const others = numberedIn(owner).filter(
    ({ first, last }) => offset === undefined || offset < first.start || offset > last.end,
  );
  const number = nextNumber(new Reporter(file.source), others, space);
  return number <= space.most ? number : undefined;
}

function jsonNameOf({ name, annotations }: Numbered): string {
  return (annotations.find((node) => node.name.text === "json")?.arguments[0]?.first ?? name).value;
}

/** The statement that keeps a member's number and name from being used again. */
export function reservationOf(member: Numbered): string | undefined {
  return member.number && `reserved ${member.number.text}, ${JSON.stringify(jsonNameOf(member))}`;
}

/** A `reserved` statement for each member that an earlier version of a declaration had, and that has left no trace. */
export function missingReservations(earlier: FileNode, owner: Node): string[] {
  if (!("name" in owner) || !bodyOf(owner)?.complete) return [];
  const former = earlier.statements.find(
    (node) => node.kind === owner.kind && "name" in node && node.name.text === owner.name.text,
  );
  const members = numberedIn(owner);
  const isGuarded = (gone: Numbered): boolean =>
    members.some((member) => {
      const number = Number(gone.number?.text);
      if (member.kind !== "reserved")
        return Number(member.number?.text) === number || jsonNameOf(member) === jsonNameOf(gone);
      return member.ranges.some(({ from, to }) => Number(from.text) <= number && number <= Number(to.text));
    });
  return (former ? numberedIn(former) : []).flatMap((gone) =>
    gone.kind === "reserved" || isGuarded(gone) ? [] : (reservationOf(gone) ?? []),
  );
}

/** Adds a statement at the end of a declaration's body. */
export function appendMember(file: CompiledFile, owner: Node, statement: string): Edit | undefined {
  const body = bodyOf(owner);
  const last = body && file.tree?.tokens[body.close.index - 1];
  if (body?.close.text !== "}" || last === undefined) return undefined;
  if (!body.close.startsLine) {
    const separator = ["{", ";", ","].includes(last.text) ? "" : ";";
    return insert(file, last.end, `${separator} ${statement}${last.end === body.close.start ? " " : ""}`);
  }
  const model = body.members.findLast(({ first }) => first.startsLine)?.first;
  const indent = model && /^\s*/.exec(file.source.text.slice(lineAround(file.source, model.start).start, model.start));
  return insert(file, lineAround(file.source, body.close.start).start, `${indent?.[0] ?? "  "}${statement}\n`);
}
