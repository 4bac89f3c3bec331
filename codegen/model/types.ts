import type {
  AliasDeclaration,
  Constraints,
  EnumDeclaration,
  Field,
  MessageDeclaration,
  Oneof,
  Type,
} from "./model.js";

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
  return tighten(resolveAliases(type), own);
}

function tighten({ type, constraints: inner }: Resolved, own: Constraints): Resolved {
  const { min = inner.min, max = inner.max } = own;
  return {
    type,
    constraints: {
      min: min !== undefined && inner.min !== undefined && inner.min > min ? inner.min : min,
      max: max !== undefined && inner.max !== undefined && inner.max < max ? inner.max : max,
      patterns: own.pattern === undefined ? inner.patterns : [...inner.patterns, own.pattern],
      format: own.format ?? inner.format,
      nonFinite: own.nonFinite ?? inner.nonFinite,
    },
  };
}

const resolvedAliases = new WeakMap<AliasDeclaration, Resolved>();

/** A loop with a memory, so that a long chain of aliases costs neither stack nor quadratic time. */
function resolveAliases(type: Type): Resolved {
  const chain: AliasDeclaration[] = [];
  let resolved: Resolved | undefined;
  for (let inner = type; resolved === undefined; ) {
    if (inner.kind !== "named") {
      resolved = { type: inner, constraints: unconstrained };
    } else if (inner.declaration.kind === "alias") {
      resolved = resolvedAliases.get(inner.declaration);
      if (resolved === undefined) chain.push(inner.declaration);
      inner = inner.declaration.type;
    } else {
      const { declaration } = inner;
      const named: ResolvedType =
        declaration.kind === "enum" ? { kind: "enum", declaration } : { kind: "message", declaration };
      resolved = { type: named, constraints: unconstrained };
    }
  }
  for (const alias of chain.reverse()) {
    resolved = tighten(resolved, alias.constraints);
    resolvedAliases.set(alias, resolved);
  }
  return resolved;
}

export function isConstrained({ constraints: { min, max, patterns, format } }: Resolved): boolean {
  return min !== undefined || max !== undefined || patterns.length > 0 || format !== undefined;
}

/** A oneof's fields, or the field itself. */
export function fieldsIn(member: Field | Oneof): readonly Field[] {
  return member.kind === "oneof" ? member.fields : [member];
}

/** Every field of a message, those of its oneofs included, in the order written. */
export function fieldsOf(message: MessageDeclaration): Field[] {
  return message.members.flatMap(fieldsIn);
}

/** A message's JSON names in the order of their field numbers, which is that of JSON-RPC's params by position. */
export function positionsOf(message: MessageDeclaration): string[] {
  return fieldsOf(message)
    .sort((a, b) => a.number - b.number)
    .map(({ jsonName }) => jsonName);
}
