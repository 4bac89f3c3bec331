import type { Literal, MessageDeclaration, Type } from "../../model/model.js";
import { scalars, Wire } from "../../model/scalars.js";
import { fieldsIn, hasNonZeroDefault, isCollection, partsOf, type Resolved, resolveType } from "../../model/types.js";
import { propertyName } from "../names.js";
import type { CodecContext, Synthetic } from "./context.js";

/** One field of a message in binary, whether the schema names that message or not. */
export interface Slot {
  readonly number: number;
  readonly name: string;
  /** The property that holds it, or that holds its oneof. A synthetic message has none. */
  readonly property: string | undefined;
  readonly value: Resolved;
  readonly optional: boolean;
  readonly oneof: Choice | undefined;
  readonly default?: Literal | undefined;
  /** Whether a missing field reads as something other than zero. */
  readonly hasNonZeroDefault?: boolean;
  /** Whether its TypeScript type has a brand, which what is read must be cast to. */
  readonly isBranded?: boolean;
}

export interface Choice {
  readonly property: string;
  readonly optional: boolean;
}

export interface Layout {
  readonly kind: "message" | Synthetic["kind"];
  /** In the order written. */
  readonly slots: readonly Slot[];
  /** How far below `depth` its fields lie. A synthetic message is no level of the value. */
  readonly level: 0 | 1;
}

export function messageLayout(message: MessageDeclaration): Layout {
  const slots = message.members.flatMap((member) => {
    const property = propertyName(member);
    const oneof = member.kind === "oneof" ? { property, optional: member.optional } : undefined;
    return fieldsIn(member).map((field) => ({
      number: field.number,
      name: field.name,
      property,
      value: resolveType(field.type, field.constraints),
      optional: member.optional && !oneof,
      oneof,
      default: field.default,
      hasNonZeroDefault: hasNonZeroDefault(field),
      isBranded: holdsBrand(field.type),
    }));
  });
  return { kind: "message", slots, level: 1 };
}

function holdsBrand(written: Type): boolean {
  let type = written;
  for (; type.kind === "named" && type.declaration.kind === "alias"; type = type.declaration.type) {
    if (type.declaration.brand) return true;
  }
  // A map's keys are plain strings.
  return partsOf(type).slice(-1).some(holdsBrand);
}

export function syntheticLayout({ kind, value }: Synthetic): Layout {
  const slot = (number: number, name: string, of: Resolved): Slot => ({
    number,
    name,
    property: undefined,
    value: of,
    optional: false,
    oneof: undefined,
  });
  const { type } = value;
  if (type.kind === "nullable") return { kind, slots: [{ ...slot(1, "value", type.value), optional: true }], level: 0 };
  if (kind === "wrapper" || type.kind !== "map") return { kind, slots: [slot(1, "value", value)], level: 0 };
  return { kind, slots: [slot(1, "key", resolveType(type.key)), slot(2, "value", resolveType(type.value))], level: 0 };
}

/** Whether a slot's field repeats. A list or map that is optional, in a oneof or the value of an entry is wrapped. */
export function repeats(layout: Layout, { value, optional, oneof }: Slot): boolean {
  return isCollection(value) && !optional && oneof === undefined && layout.kind !== "entry";
}

/** The items that belong to each oneof, in the order given. */
export function byOneof<Item>(items: readonly Item[], slotOf: (item: Item) => Slot): [Choice, Item[]][] {
  const groups = new Map<Choice, Item[]>();
  for (const item of items) {
    const { oneof } = slotOf(item);
    if (oneof === undefined) continue;
    const group = groups.get(oneof) ?? [];
    groups.set(oneof, group);
    group.push(item);
  }
  return [...groups];
}

export function depthAt(level: number): string {
  return level === 0 ? "depth" : `depth + ${level}`;
}

/** The arguments of `charge` for a message and its lists and maps, which exist even when they are empty. */
export function chargeOf(layout: Layout): string {
  const collections = layout.slots.filter((slot) => repeats(layout, slot)).length;
  if (layout.level + collections === 0) return "";
  return `${depthAt(collections > 0 ? layout.level : 0)}, ${layout.level + collections}`;
}

export function tagOf(number: number, wire: number): number {
  return number * 8 + wire;
}

export function wireOf({ type }: Resolved): number {
  return type.kind === "scalar" ? scalars[type.name].wire : type.kind === "enum" ? Wire.varint : Wire.sized;
}

/** The function that reads or writes a value which is a message in binary, or nothing for any other value. */
export function messageFunction(context: CodecContext, verb: "read" | "write", value: Resolved): string | undefined {
  const { type } = value;
  if (type.kind === "message" || type.kind === "union")
    return context.exportOf(type.declaration, `${verb}$${type.declaration.name}`);
  if (type.kind === "nullable") return `${verb}$${context.synthetic("nullable", value)}`;
  if (type.kind === "list" || type.kind === "map") return `${verb}$${context.synthetic("wrapper", value)}`;
  return type.kind === "scalar" && type.name === "timestamp" ? `rt.${verb}Timestamp` : undefined;
}

export function scalarFunction(verb: "read" | "write", name: string): string {
  return `rt.${verb}${name.charAt(0).toUpperCase()}${name.slice(1)}`;
}

/** Wraps an expression in the check that a float is finite, where the type asks for that. */
export function finiteChecked({ type, constraints }: Resolved, expression: string): string {
  const isFloat = type.kind === "scalar" && (type.name === "float32" || type.name === "float64");
  return isFloat && !constraints.nonFinite ? `rt.finite(${expression})` : expression;
}

/** The runtime's function that turns a map's key into a value of its type, unless that is a string. */
export function keyParser({ type }: Resolved): string | undefined {
  return type.kind === "scalar" && type.name !== "string" ? `rt.${scalars[type.name].typescript}Key` : undefined;
}
