import { isType, mentionedBy } from "../model/declarations.js";
import type { Declaration, Schema } from "../model/model.js";
import { resolveType } from "../model/types.js";
import type { Comparison, Versions } from "./comparison.js";
import { compareStatuses, flowsOf } from "./methods.js";
import { type Pairing, pairUp, possibleHeirs } from "./pair.js";
import { compareValues } from "./values.js";

/** The baseline's own declarations, paired by name with those of today, wherever they now live. */
export function pairDeclarations(schemas: Versions<Schema>): Pairing<Declaration> {
  const before = schemas.before.files.flatMap((file) => (file.packageName === undefined ? file.declarations : []));
  const after = possibleHeirs(schemas);
  const nameOf = (declaration: Declaration): string =>
    `${isType(declaration) ? "type" : declaration.kind} ${declaration.name}`;
  return pairUp({ before, after }, [(declaration) => `${declaration.file.path} ${nameOf(declaration)}`, nameOf]);
}

/** Checks what no method of the baseline uses. Others may send or store it, so it must hold in both directions. */
export function compareUnused(comparison: Comparison, { kept, removed }: Pairing<Declaration>): void {
  const baseline = [...kept.map(({ before }) => before), ...removed];
  const used = new Set<Declaration>(baseline.filter(({ kind }) => kind === "service"));
  for (const declaration of used) for (const next of mentionedBy(declaration)) used.add(next);

  for (const { before, after } of kept.filter((pair) => !used.has(pair.before))) {
    const route = `${after.name}, which no method uses and so is checked both ways`;
    for (const flow of [...flowsOf("old-client", "client", route), ...flowsOf("old-client", "server", route)]) {
      if (before.kind === "status" && after.kind === "status") compareStatuses(comparison, { before, after }, flow);
      if (!isType(before) || !isType(after)) continue;
      const values = {
        before: resolveType({ kind: "named", declaration: before }),
        after: resolveType({ kind: "named", declaration: after }),
      };
      compareValues(comparison, values, { subject: after.name, span: after.span, was: before.span }, flow);
    }
  }
}

/** Notes the declarations that code can no longer import as it did. Call it last: the wire shows what replaced what. */
export function noteLostNames(comparison: Comparison, { kept, removed, added }: Pairing<Declaration>): void {
  const note = ({ before, after }: Versions<Declaration>, summary: string): void =>
    comparison.report("renamed", { subject: after.name, span: after.span, was: before.span }, summary);

  for (const { before, after } of kept.filter((pair) => pair.before.file.path !== pair.after.file.path)) {
    note({ before, after }, `\`${after.name}\` moved from ${before.file.path} to ${after.file.path}`);
  }
  for (const before of removed) {
    const after = [...(comparison.successors.get(before)?.keys() ?? [])].find((heir) => added.includes(heir));
    if (after !== undefined) note({ before, after }, `\`${after.name}\` was called \`${before.name}\``);
    else if (before.kind !== "service") {
      const place = { subject: before.name, span: before.span };
      comparison.report("declaration-removed", place, `\`${before.name}\` is no longer declared`);
    }
  }
}
