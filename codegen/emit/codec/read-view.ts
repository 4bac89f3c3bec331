import type { Literal } from "../../model/model.js";
import { scalars, Wire } from "../../model/scalars.js";
import { type Resolved, resolveType } from "../../model/types.js";
import { literal } from "../../render/text.js";
import type { CodecContext } from "./context.js";
import {
  byOneof,
  type Choice,
  chargeOf,
  depthAt,
  finiteChecked,
  type Layout,
  messageFunction,
  repeats,
  type Slot,
  scalarFunction,
  wireOf,
} from "./layout.js";

/**
 * How one field is read. A later occurrence replaces or extends an earlier one, so what is read is kept as it is,
 * and only checked and converted once the message has ended.
 */
interface Reading {
  readonly slot: Slot;
  readonly local: string;
  /** As a literal, for the path of an error. */
  readonly at: string | undefined;
  readonly declaration: string;
  /** One of `single`, `list`, `packed` and `map`, for the template. */
  readonly read: object;
  /** The condition on which an optional field is set. */
  readonly present: string;
  readonly result: string;
}

const zeros: Readonly<Record<string, string>> = { boolean: "false", number: "0", Uint8Array: "rt.noBytes(r)" };

/** The view of a function that reads a message's fields in any order, and then builds the value. */
export function readView(context: CodecContext, layout: Layout, type: string): object {
  const readings = layout.slots.map((slot) => {
    const plain = reading(context, layout, slot);
    return slot.isBranded ? { ...plain, result: `(${plain.result}) as never` } : plain;
  });
  const choices = byOneof(readings, ({ slot }) => slot).map(([oneof, members]) => choiceView(oneof, type, members));
  const plain = readings.filter(({ slot }) => !slot.oneof);
  const required = plain.filter(({ slot }) => !slot.optional);
  const final = ({ local, result }: Reading): string => (result === local ? local : `${local}$checked`);
  const view = {
    type,
    charge: chargeOf(layout),
    readings: readings.map(({ slot, ...rest }) => ({
      ...rest,
      number: slot.number,
      choice: slot.oneof && caseLocal(slot.oneof),
    })),
    choices,
    checks: required.filter(({ local, result }) => result !== local).map((one) => ({ ...one, local: final(one) })),
  };
  if (layout.kind === "message") {
    const properties = readings.flatMap((one, index) => {
      const { property, oneof, optional } = one.slot;
      if (optional || oneof?.optional || (oneof && readings[index - 1]?.slot.oneof === oneof)) return [];
      return [{ property, value: oneof ? `$${property}$choice` : final(one) }];
    });
    const optionals = plain.filter(({ slot }) => slot.optional).map((one) => ({ ...one, property: one.slot.property }));
    return {
      ...view,
      message: { properties, optionals },
      tracksPath: readings.length > 0,
      step: readings.length > 0 ? "at" : "",
    };
  }
  const [only] = readings;
  if (layout.kind === "nullable" && only)
    return { ...view, result: `${only.present} ? ${only.result} : null`, step: "" };
  const [first, second] = readings.map(final);
  if (layout.kind === "wrapper") return { ...view, result: first, step: "" };
  return { ...view, result: `[${first}, ${second}]`, step: "String($key)" };
}

function caseLocal({ property }: Choice): string {
  return `$${property}$case`;
}

function choiceView(oneof: Choice, messageType: string, readings: readonly Reading[]): object {
  return {
    ...oneof,
    at: literal(oneof.property),
    caseLocal: caseLocal(oneof),
    type: `${messageType}[${literal(oneof.property)}]`,
    cases: readings.map(({ slot, result }) => ({ number: slot.number, name: literal(slot.name), result })),
  };
}

function reading(context: CodecContext, layout: Layout, slot: Slot): Reading {
  const { value, oneof, optional } = slot;
  const local = `$${slot.name}`;
  const at = slot.property && literal(slot.property);
  const base = { slot, local, at: oneof ? `[${at}, "value"]` : at, present: `${local} !== undefined` };
  if (repeats(layout, slot)) {
    const declaration = `const ${local}: ${context.typeOf(value)} = ${value.type.kind === "list" ? "[]" : "{}"}`;
    const read = collectionRead(context, value, local, layout.level + 1);
    return { ...base, declaration, read, result: context.ruled(value, local) };
  }
  const message = messageFunction(context, "read", value);
  const fallback = slot.hasNonZeroDefault ? slot.default : undefined;
  if (message !== undefined) {
    // A change of case discards the parts gathered so far.
    const earlier = oneof ? `${caseLocal(oneof)} === ${slot.number} ? ${local} : 0` : local;
    const parts = optional || oneof || fallback || layout.kind === "entry" ? local : `${local} || rt.missing()`;
    const result = `rt.readParts(r, ${message}, ${depthAt(layout.level)}, ${parts})`;
    return {
      ...base,
      declaration: `let ${local}: rt.Parts = 0`,
      read: { single: `${local} = rt.defer(r, ${earlier})` },
      present: `${local} !== 0`,
      result: fallback ? `${local} === 0 ? ${context.defaultOf(fallback)} : ${result}` : result,
    };
  }
  const { type, read } = scalarRead(value);
  const isBytes = type === "Uint8Array";
  const isTextKey = layout.kind === "entry" && slot.number === 1 && type === "string";
  const initial = (): string => (fallback ? onWire(context, value, fallback) : zeroOf(context, type));
  return {
    ...base,
    declaration: optional || isBytes ? `let ${local}: ${type} | undefined` : `let ${local} = ${initial()}`,
    read: { single: `${local} = ${isTextKey ? "rt.readKey(r)" : read}` },
    result: converted(context, value, isBytes && !optional ? `${local} ?? ${initial()}` : local, layout.level),
  };
}

/** A default as it would have been read, before it is converted. */
function onWire(context: CodecContext, { type }: Resolved, fallback: Literal): string {
  if (type.kind === "enum") return `${type.declaration.members.find(({ name }) => name === fallback.value)?.number}`;
  const isJson = type.kind === "scalar" && type.name === "json";
  return isJson ? literal(JSON.stringify(fallback.json)) : context.defaultOf(fallback);
}

function zeroOf(context: CodecContext, type: string): string {
  return type === "bigint" ? context.bigint(0n) : (zeros[type] ?? '""');
}

/** What a scalar or an enum is on the wire. */
function scalarRead(value: Resolved): { type: string; read: string } {
  const declared = value.type.kind === "scalar" ? value.type.name : "int32";
  const name = declared === "json" ? "string" : declared;
  const type = scalars[name].typescript;
  return { type, read: finiteChecked(value, `${scalarFunction("read", name)}(r)`) };
}

function converted(context: CodecContext, value: Resolved, raw: string, level: number): string {
  const { type } = value;
  if (type.kind === "enum")
    return `${context.exportOf(type.declaration, `form$${type.declaration.name}`)}.nameOf(${raw})`;
  if (type.kind === "scalar" && type.name === "json") return `rt.jsonOf(${raw}, r, ${depthAt(level)})`;
  return context.ruled(
    value,
    boundsRoundedOutward(value).reduce((text, bound) => `rt.unrounded(${text}, ${bound})`, raw),
  );
}

function boundsRoundedOutward({ type, constraints: { min, max } }: Resolved): number[] {
  if (type.kind !== "scalar" || type.name !== "float32") return [];
  return [
    ...(typeof min === "number" && Math.fround(min) < min ? [min] : []),
    ...(typeof max === "number" && Math.fround(max) > max ? [max] : []),
  ];
}

function collectionRead(context: CodecContext, value: Resolved, local: string, level: number): object {
  if (value.type.kind !== "list") {
    return { single: `rt.readEntry(r, read$${context.synthetic("entry", value)}, ${depthAt(level)}, ${local})` };
  }
  const item = resolveType(value.type.item);
  const message = messageFunction(context, "read", item);
  const read = message
    ? `rt.readMessage(r, ${message}, ${depthAt(level)})`
    : converted(context, item, scalarRead(item).read, level);
  const wire = wireOf(item);
  return { list: { local, read, packed: wire !== Wire.sized, wire } };
}
