import type { AliasDeclaration, Type } from "../model/model.js";
import { maxTypeDepth } from "../syntax/members.js";
import type { AliasNode } from "../syntax/tree.js";
import type { Annotations } from "./annotations.js";
import { checkMapKeys, readConstraints } from "./constraints.js";
import { describeCycle, walkGraph } from "./graph.js";
import { rangeOf, type Scope, unresolved } from "./scope.js";

export interface PendingAlias {
  readonly scope: Scope;
  readonly node: AliasNode;
  readonly annotations: Annotations;
  readonly declaration: { -readonly [Key in keyof AliasDeclaration]: AliasDeclaration[Key] };
}

/** Completes every alias, each after those beneath it. Afterwards none reaches itself, so types can be looked through. */
export function checkAliases(aliases: readonly PendingAlias[]): void {
  const pending = new Map<AliasDeclaration, PendingAlias>(aliases.map((alias) => [alias.declaration, alias]));
  const depths = new Map<AliasDeclaration, number>();
  for (const { scope, node, declaration } of aliases) declaration.type = scope.type(node.type);

  walkGraph(aliases, {
    edges: (from) => aliasesIn(from.declaration.type).map((used) => ({ from, to: pending.get(used) as PendingAlias })),
    target: ({ to }) => to,
    onCycle({ from: { scope, node, declaration } }, cycle) {
      if (declaration.type === unresolved) return;
      declaration.type = unresolved;
      const route = describeCycle(cycle().map((alias) => alias.declaration.name));
      scope.report.error("alias-cycle", rangeOf(node.type), `this type is defined by itself: ${route}`, {
        hint: "only a message can be recursive",
      });
    },
    onLeave({ scope, node, annotations, declaration }) {
      const depth = depthOf(declaration.type, depths);
      if (depth > maxTypeDepth) {
        declaration.type = unresolved;
        const message = `with the types beneath it, lists and maps nest more than ${maxTypeDepth} deep here`;
        scope.report.error("type-depth", rangeOf(node.type), message, { hint: "put the inner part in a message" });
      } else {
        depths.set(declaration, depth);
      }
      checkMapKeys(scope.report, node.type, declaration.type);
      declaration.constraints = readConstraints(scope, annotations, declaration.type);
    },
  });
}

function aliasesIn(type: Type): AliasDeclaration[] {
  if (type.kind === "list") return aliasesIn(type.item);
  if (type.kind === "map") return [...aliasesIn(type.key), ...aliasesIn(type.value)];
  return type.kind === "named" && type.declaration.kind === "alias" ? [type.declaration] : [];
}

function depthOf(type: Type, depths: ReadonlyMap<AliasDeclaration, number>): number {
  if (type.kind === "list") return 1 + depthOf(type.item, depths);
  if (type.kind === "map") return 1 + depthOf(type.value, depths);
  return type.kind === "named" && type.declaration.kind === "alias" ? (depths.get(type.declaration) ?? 0) : 0;
}
