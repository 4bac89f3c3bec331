import type { Finding } from "../model/finding.js";
import type { Constraints, Field, MessageDeclaration, Type } from "../model/model.js";
import { fieldsIn, resolveType } from "../model/types.js";
import { describeCycle, walkGraph } from "./graph.js";

/** A required field or oneof that cannot be filled without one of these messages. */
interface Need {
  readonly owner: MessageDeclaration;
  readonly choices: readonly Choice[];
  met: boolean;
}

interface Choice {
  readonly field: Field;
  readonly message: MessageDeclaration;
}

/** Finds the messages that have no finite value, because required fields lead back to them. */
export function findEndlessMessages(messages: readonly MessageDeclaration[]): Finding[] {
  const needs = new Map(messages.map((message) => [message, needsOf(message)]));
  const waiting = new Map(messages.map((message): [MessageDeclaration, Need[]] => [message, []]));
  const unmet = new Map<MessageDeclaration, number>();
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

function needsOf(owner: MessageDeclaration): Need[] {
  return owner.members.flatMap((member) => {
    const fields = member.optional ? [] : fieldsIn(member);
    const choices = fields.flatMap((field) => {
      const message = neededMessage(field.type, field.constraints);
      return message ? [{ field, message }] : [];
    });
    return choices.length > 0 && choices.length === fields.length ? [{ owner, choices, met: false }] : [];
  });
}

/** The message that even the smallest value of a type holds. */
function neededMessage(written: Type, own?: Constraints): MessageDeclaration | undefined {
  const { type, constraints } = resolveType(written, own);
  if (type.kind === "message") return type.declaration;
  if (!constraints.min) return undefined;
  if (type.kind === "list") return neededMessage(type.item);
  return type.kind === "map" ? neededMessage(type.value) : undefined;
}
