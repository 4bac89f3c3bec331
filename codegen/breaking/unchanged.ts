// An editor compares at every key, and nearly every file is then as the baseline has it.
import { mentionedBy } from "../model/declarations.js";
import type { Source } from "../model/finding.js";
import type { Declaration, MessageDeclaration } from "../model/model.js";
import { fieldsOf } from "../model/types.js";
import type { Comparison, Flow, Versions, Visit } from "./comparison.js";

/** Passes over the messages that cannot differ themselves, and goes on to the declarations that they hold. */
export class UnchangedMessages {
  readonly #sameText = new Map<Source, { readonly after: Source; readonly isSame: boolean }>();

  /** False if the messages must be compared field by field. */
  passOver(comparison: Comparison, messages: Versions<MessageDeclaration>, flow: Flow): boolean {
    const { before, after } = messages;
    if (before.span.start !== after.span.start || !this.#isSameText(before.span.source, after.span.source))
      return false;
    const [was, is] = [mentionedBy(before), mentionedBy(after)];
    // An alias lends its type and constraints to the field, and an enum its numbers to a default.
    const isSelfContained = ({ kind }: Declaration, index: number): boolean =>
      kind === is[index]?.kind &&
      kind !== "alias" &&
      (kind !== "enum" || fieldsOf(before).every((field) => field.default === undefined));
    if (was.length !== is.length || !was.every(isSelfContained)) return false;
    for (const [index, one] of was.entries()) {
      comparison.visit({ kind: one.kind, before: one, after: is[index], flow } as Visit);
    }
    return true;
  }

  #isSameText(before: Source, after: Source): boolean {
    const known = this.#sameText.get(before);
    if (known?.after === after) return known.isSame;
    const isSame = before.text === after.text;
    this.#sameText.set(before, { after, isSame });
    return isSame;
  }
}
