import type { UnionDeclaration, UnionMember } from "../model/model.js";
import { fieldsIn, messageIn, resolveType } from "../model/types.js";
import type { FieldNode, UnionNode } from "../syntax/tree.js";
import { type Annotations, readNamed } from "./annotations.js";
import { describeType } from "./constraints.js";
import { fieldNumbers, Numbering } from "./numbering.js";
import { errorType, rangeOf, type Scope } from "./scope.js";

export const defaultTag = "type";

/** It looks into its members' messages, so those must be complete. */
export function checkUnion(
  scope: Scope,
  { name, body }: UnionNode,
  annotations: Annotations,
): Pick<UnionDeclaration, "tag" | "members" | "reserved"> {
  const { report } = scope;
  const written = annotations.tag?.argument;
  const tag = written?.value ?? defaultTag;
  if (written && (tag === "" || tag in Object.prototype)) {
    const message = tag === "" ? "a tag cannot be empty" : `every object has a \`${tag}\` already`;
    report.error("bad-tag", written, message, { hint: 'choose another, such as `@tag("kind")`' });
  }
  const reservations = body.members.filter((node) => node.kind === "reserved");
  const numbering = new Numbering(report, fieldNumbers, reservations);
  const members = body.members.flatMap((node) =>
    node.kind === "field" ? checkMember(scope, node, numbering, tag) : [],
  );
  if (body.complete && members.length === 0) {
    report.error("empty-union", name, `the union \`${name.text}\` has no members`, {
      hint: "add one: `name: Message = 1`",
    });
  }
  return { tag, members, reserved: numbering.reserved };
}

function checkMember(scope: Scope, node: FieldNode, numbering: Numbering, tag: string): UnionMember {
  const { report } = scope;
  const { named } = readNamed(scope, node, "union member");
  numbering.claimName(node.name);
  const member = { ...named, number: numbering.claimNumber(node.name, node.number), type: scope.type(node.type) };
  if (node.optional) {
    const hint = "put the `?` on the field that holds the union";
    report.error("optional-union-member", node.optional, "a member of a union takes no `?`", { hint });
  }

  const message = messageIn(member);
  if (message === undefined) {
    const { type } = resolveType(member.type);
    if (type.kind === "error") return member;
    report.error("union-member", rangeOf(node.type), `a union's member is a message, not ${describeType(type)}`, {
      hint: "put it in a message, or use a `oneof`, which holds any type",
    });
    return { ...member, type: errorType };
  }
  // The tag sits beside the message's properties in memory, and beside its fields in JSON.
  const propertyOf = (name: string): string => (name in Object.prototype ? `${name}$` : name);
  const clash =
    message.members.find(({ name }) => name === tag || propertyOf(name) === tag) ??
    message.members.flatMap(fieldsIn).find(({ jsonName }) => jsonName === tag);
  if (clash) {
    report.error(
      "tag-clash",
      rangeOf(node.type),
      `\`${message.name}\` has a field \`${tag}\`, which is the union's tag`,
      {
        hint: 'remove the field, since the union writes the tag itself, or give the union another with `@tag("…")`',
        related: [{ message: "the field", span: clash.span }],
      },
    );
  }
  return member;
}
