import type {
  AliasDeclaration,
  Constraints,
  EnumDeclaration,
  Field,
  MessageDeclaration,
  Oneof,
  Type,
  UnionDeclaration,
  UnionMember,
} from "./model.js";

/** A type with its outer aliases looked through. */
export type ResolvedType =
  | Exclude<Type, { kind: "named" | "nullable" }>
  /** The constraints are those of `value`, which is never nullable itself. */
  | { readonly kind: "nullable"; readonly value: Resolved }
  | { readonly kind: "union"; readonly declaration: UnionDeclaration }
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
  /** The schema's own words for each issue. Those of patterns are in the order of `patterns`. */
  readonly texts: Readonly<Record<"min" | "max" | "format", string | undefined>> & {
    readonly patterns: readonly (string | undefined)[];
  };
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
  texts: { min: undefined, max: undefined, format: undefined, patterns: [] },
};

/** Looks through aliases, keeping the tightest bounds met on the way. */
export function resolveType(type: Type, own?: Constraints): Resolved {
  const resolved = resolveAliases(type);
  return own ? tighten(resolved, own) : resolved;
}

function tighten(resolved: Resolved, own: Constraints): Resolved {
  const { type, constraints: inner } = resolved;
  if (Object.keys(own).length === 0) return resolved;
  if (type.kind === "nullable") return { ...resolved, type: { ...type, value: tighten(type.value, own) } };
  const min = own.min === undefined || (inner.min ?? own.min) > own.min ? inner.min : own.min;
  const max = own.max === undefined || (inner.max ?? own.max) < own.max ? inner.max : own.max;
  const format = own.format ?? inner.format;
  const textOf = (name: "min" | "max" | "format", winner: unknown): string | undefined =>
    (own[name] === winner ? own.texts?.[name] : undefined) ?? (inner[name] === winner ? inner.texts[name] : undefined);
  const hasPattern = own.pattern !== undefined;
  return {
    type,
    constraints: {
      min,
      max,
      patterns: hasPattern ? [...inner.patterns, own.pattern] : inner.patterns,
      format,
      nonFinite: own.nonFinite ?? inner.nonFinite,
      texts: {
        min: textOf("min", min),
        max: textOf("max", max),
        format: textOf("format", format),
        patterns: hasPattern ? [...inner.texts.patterns, own.texts?.pattern] : inner.texts.patterns,
      },
    },
  };
}

const resolvedAliases = new WeakMap<AliasDeclaration, Resolved>();

/** A loop with a memory, so that a long chain of aliases costs neither stack nor quadratic time. */
function resolveAliases(type: Type): Resolved {
  if (type.kind !== "named" && type.kind !== "nullable") return { type, constraints: unconstrained };
  const chain: (AliasDeclaration | "nullable")[] = [];
  let resolved: Resolved | undefined;
  for (let inner: Type = type; resolved === undefined; ) {
    if (inner.kind === "nullable") {
      chain.push("nullable");
      inner = inner.type;
    } else if (inner.kind !== "named") {
      resolved = { type: inner, constraints: unconstrained };
    } else if (inner.declaration.kind === "alias") {
      resolved = resolvedAliases.get(inner.declaration);
      if (resolved === undefined) chain.push(inner.declaration);
      inner = inner.declaration.type;
    } else {
      const { declaration } = inner;
      resolved = { type: { kind: declaration.kind, declaration } as ResolvedType, constraints: unconstrained };
    }
  }
  for (const link of chain.reverse()) {
    if (link === "nullable") {
      resolved = { type: { kind: "nullable", value: nonNull(resolved) }, constraints: unconstrained };
    } else {
      resolved = tighten(resolved, link.constraints);
      resolvedAliases.set(link, resolved);
    }
  }
  return resolved;
}

/** The value without its `| null`. */
export function nonNull(value: Resolved): Resolved {
  return value.type.kind === "nullable" ? value.type.value : value;
}

export function isCollection({ type }: Resolved): boolean {
  return type.kind === "list" || type.kind === "map";
}

/** Whether `null` is one of the type's values, and so does not mean absent. */
export function keepsNull({ type }: Resolved): boolean {
  return type.kind === "nullable" || (type.kind === "scalar" && type.name === "json");
}

/** For a stage that is only ever given a schema without errors. */
export function unchecked(type: Extract<Type, { kind: "error" }>): never {
  throw new Error(`A type of the kind "${type.kind}" has passed the checker`);
}

/** The types directly inside a type. */
export function partsOf(type: Type): Type[] {
  if (type.kind === "map") return [type.key, type.value];
  return type.kind === "list" ? [type.item] : type.kind === "nullable" ? [type.type] : [];
}

/** A type as a schema writes it. */
export function spellType(type: Type): string {
  switch (type.kind) {
    case "scalar":
      return type.name;
    case "named":
      return type.declaration.name;
    case "nullable":
      return `${spellType(type.type)} | null`;
    case "list":
      return type.item.kind === "nullable" ? `(${spellType(type.item)})[]` : `${spellType(type.item)}[]`;
    case "map":
      return `map<${spellType(type.key)}, ${spellType(type.value)}>`;
    case "error":
      return "?";
  }
}

/** The message of a union's member, unless the model has an error there. */
export function messageIn(member: UnionMember): MessageDeclaration | undefined {
  const { type } = resolveType(member.type);
  return type.kind === "message" ? type.declaration : undefined;
}

/** Whether binary must say that a field is zero, because a missing one reads as something else. */
export function hasNonZeroDefault(field: Field): boolean {
  if (field.default === undefined) return false;
  const { value } = field.default;
  const resolved = resolveType(field.type);
  const { type } = resolved;
  if (type.kind === "enum") return type.declaration.members.some(({ name, number }) => name === value && number !== 0);
  if (keepsNull(resolved)) return true;
  if (value instanceof Uint8Array) return value.length > 0;
  return !isCollection(resolved) && ![0, 0n, false, ""].includes(value as never);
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
  const fields: Field[] = [];
  for (const member of message.members) for (const field of fieldsIn(member)) fields.push(field);
  return fields;
}

/** A message's JSON names in the order of their field numbers, which is that of JSON-RPC's params by position. */
export function positionsOf(message: MessageDeclaration): string[] {
  return fieldsOf(message)
    .sort((a, b) => a.number - b.number)
    .map(({ jsonName }) => jsonName);
}
