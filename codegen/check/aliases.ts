import { declarationsIn } from "../model/declarations.js";
import type { AliasDeclaration, Type } from "../model/model.js";
import { scalars } from "../model/scalars.js";
import { resolveType } from "../model/types.js";
import type { AliasNode } from "../syntax/tree.js";
import { maxTypeDepth } from "../syntax/types.js";
import type { Annotations } from "./annotations.js";
import { checkMapKeys, describeType, readConstraints } from "./constraints.js";
import { describeCycle, walkGraph } from "./graph.js";
import { errorType, rangeOf, type Scope } from "./scope.js";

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
      if (declaration.type === errorType) return;
      declaration.type = errorType;
      const route = describeCycle(cycle().map((alias) => alias.declaration.name));
      scope.report.error("alias-cycle", rangeOf(node.type), `this type is defined by itself: ${route}`, {
        hint: "only a message can be recursive",
      });
    },
    onLeave({ scope, node, annotations, declaration }) {
      const depth = depthOf(declaration.type, depths);
      if (depth > maxTypeDepth) {
        declaration.type = errorType;
        const message = `with the types beneath it, lists and maps nest more than ${maxTypeDepth} deep here`;
        scope.report.error("type-depth", rangeOf(node.type), message, { hint: "put the inner part in a message" });
      } else {
        depths.set(declaration, depth);
      }
      checkMapKeys(scope.report, node.type, declaration.type);
      declaration.constraints = readConstraints(scope, annotations, declaration.type);
      declaration.brand = checkBrand(scope, annotations, declaration.type);
    },
  });
}

function checkBrand({ report }: Scope, { brand }: Annotations, written: Type): boolean {
  const { type } = resolveType(written);
  if (brand === undefined || type.kind === "error") return false;
  if (type.kind === "scalar" && ["string", "number", "bigint"].includes(scalars[type.name].typescript)) return true;
  const hint =
    type.kind === "nullable"
      ? "brand the type itself, and add `| null` where it is used"
      : "it applies to strings and numbers";
  report.error("brand-type", rangeOf(brand), `\`@brand\` does not fit ${describeType(type)}`, { hint });
  return false;
}

function aliasesIn(type: Type): AliasDeclaration[] {
  return declarationsIn(type).filter((declaration) => declaration.kind === "alias");
}

function depthOf(type: Type, depths: ReadonlyMap<AliasDeclaration, number>): number {
  if (type.kind === "nullable") return depthOf(type.type, depths);
  if (type.kind === "list") return 1 + depthOf(type.item, depths);
  if (type.kind === "map") return 1 + depthOf(type.value, depths);
  return type.kind === "named" && type.declaration.kind === "alias" ? (depths.get(type.declaration) ?? 0) : 0;
}
