// Which types have a second form for senders, who may leave out the fields that have a default.
import { declarationsIn, mentionedBy } from "../model/declarations.js";
import type { Declaration, Type } from "../model/model.js";
import { fieldsOf } from "../model/types.js";

const known = new WeakMap<Declaration, boolean>();

export function takesInput(type: Type | undefined): boolean {
  return declarationsIn(type).some(reachesDefault);
}

/** Settles all that the declaration reaches at once, so that a long chain costs neither stack nor quadratic time. */
export function reachesDefault(root: Declaration): boolean {
  const users = new Map<Declaration, Declaration[]>([[root, []]]);
  const reaching = new Set<Declaration>();
  for (const declaration of users.keys()) {
    if (known.get(declaration) ?? hasDefault(declaration)) reaching.add(declaration);
    for (const used of known.has(declaration) ? [] : mentionedBy(declaration)) {
      if (!users.get(used)?.push(declaration)) users.set(used, [declaration]);
    }
  }
  for (const declaration of reaching) for (const user of users.get(declaration) ?? []) reaching.add(user);
  for (const declaration of users.keys()) known.set(declaration, reaching.has(declaration));
  return reaching.has(root);
}

function hasDefault(declaration: Declaration): boolean {
  return declaration.kind === "message" && fieldsOf(declaration).some((field) => field.default !== undefined);
}
