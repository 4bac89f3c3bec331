import type { Finding } from "../model/finding.js";
import type { Constraints, Field, MessageDeclaration, Type, UnionDeclaration, UnionMember } from "../model/model.js";
import { fieldsIn, resolveType } from "../model/types.js";
import { describeCycle, walkGraph } from "./graph.js";

export type Composite = MessageDeclaration | UnionDeclaration;

/** A required field, a oneof or a union that cannot be filled without one of these messages. */
interface Need {
  readonly owner: Composite;
  readonly choices: readonly Choice[];
  met: boolean;
}

interface Choice {
  readonly field: Field | UnionMember;
  readonly message: Composite;
}

/** Finds the messages that have no finite value, because required fields lead back to them. */
export function findEndlessMessages(messages: readonly Composite[]): Finding[] {
  const needs = new Map(messages.map((message) => [message, needsOf(message)]));
  const waiting = new Map(messages.map((message): [Composite, Need[]] => [message, []]));
  const unmet = new Map<Composite, number>();
  for (const [owner, list] of needs) {
    unmet.set(owner, list.length);
    for (const need of list) for (const { message } of need.choices) waiting.get(message)?.push(need);
  }
  const finite = new Set(messages.filter((message) => unmet.get(message) === 0));
  for (const message of finite) {
    for (const need of waiting.get(message) ?? []) {
      if (need.met) continue;
      need.met = true;
      const left = (unmet.get(need.owner) ?? 0) - 1;
      unmet.set(need.owner, left);
      if (left === 0) finite.add(need.owner);
    }
  }

  const findings: Finding[] = [];
  walkGraph(messages, {
    edges: (message) => (needs.get(message) ?? []).flatMap(({ met, choices }) => (met ? [] : choices)),
    target: ({ message }) => message,
    onCycle({ field, message }, cycle) {
      const route = describeCycle(cycle().map(({ name }) => name));
      findings.push({
        severity: "error",
        rule: "endless-recursion",
        message: `no \`${message.name}\` can ever be complete, since it must contain another: ${route}`,
        span: field.span,
        hint: "let the chain end: mark a field or oneof with `?`, or use a list that may be empty",
      });
    },
  });
  return findings;
}

function needsOf(owner: Composite): Need[] {
  const groups: (readonly Choice["field"][])[] =
    owner.kind === "union" ? [owner.members] : owner.members.filter(({ optional }) => !optional).map(fieldsIn);
  const needs: Need[] = [];
  for (const fields of groups) {
    const choices: Choice[] = [];
    for (const field of fields) {
      const message = neededMessage(field.type, "constraints" in field ? field.constraints : undefined);
      if (message) choices.push({ field, message });
    }
    if (choices.length > 0 && choices.length === fields.length) needs.push({ owner, choices, met: false });
  }
  return needs;
}

/** The message that even the smallest value of a type holds. */
function neededMessage(written: Type, own?: Constraints): Composite | undefined {
  const { type, constraints } = resolveType(written, own);
  if (type.kind === "message" || type.kind === "union") return type.declaration;
  if (!constraints.min) return undefined;
  if (type.kind === "list") return neededMessage(type.item);
  return type.kind === "map" ? neededMessage(type.value) : undefined;
}
