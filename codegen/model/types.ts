import type { Constraints, EnumDeclaration, Field, MessageDeclaration, Type } from "./model.js";

/** A type with its outer aliases looked through. */
export type ResolvedType =
  | Exclude<Type, { kind: "named" }>
  | { readonly kind: "enum"; readonly declaration: EnumDeclaration }
  | { readonly kind: "message"; readonly declaration: MessageDeclaration };

/** The constraints of a field and of every alias beneath it, as one. */
export interface MergedConstraints {
  readonly min: number | bigint | undefined;
  readonly max: number | bigint | undefined;
  /** A value must match them all. Innermost first. */
  readonly patterns: readonly string[];
  readonly format: Constraints["format"];
  readonly nonFinite: boolean;
}

export interface Resolved {
  readonly type: ResolvedType;
  readonly constraints: MergedConstraints;
}

const unconstrained: MergedConstraints = {
  min: undefined,
  max: undefined,
  patterns: [],
  format: undefined,
  nonFinite: false,
};

/** Looks through aliases, keeping the tightest bounds met on the way. */
export function resolveType(type: Type, own: Constraints = {}): Resolved {
  const { type: resolved, constraints: inner } = resolveAliases(type);
  const { min = inner.min, max = inner.max } = own;
  return {
    type: resolved,
    constraints: {
      min: min !== undefined && inner.min !== undefined && inner.min > min ? inner.min : min,
      max: max !== undefined && inner.max !== undefined && inner.max < max ? inner.max : max,
      patterns: own.pattern === undefined ? inner.patterns : [...inner.patterns, own.pattern],
      format: own.format ?? inner.format,
      nonFinite: own.nonFinite ?? inner.nonFinite,
    },
  };
}

function resolveAliases(type: Type): Resolved {
  if (type.kind !== "named") return { type, constraints: unconstrained };
  const { declaration } = type;
  if (declaration.kind === "alias") return resolveType(declaration.type, declaration.constraints);
  return {
    type: declaration.kind === "enum" ? { kind: "enum", declaration } : { kind: "message", declaration },
    constraints: unconstrained,
  };
}

/** Every field of a message, those of its oneofs included, in the order written. */
export function fieldsOf(message: MessageDeclaration): Field[] {
  return message.members.flatMap((member) => (member.kind === "oneof" ? member.fields : [member]));
}
