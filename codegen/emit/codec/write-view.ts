import { Wire } from "../../model/scalars.js";
import { keepsNull, type Resolved, resolveType } from "../../model/types.js";
import { literal } from "../../render/text.js";
import type { CodecContext } from "./context.js";
import {
  byOneof,
  chargeOf,
  depthAt,
  finiteChecked,
  keyParser,
  type Layout,
  messageFunction,
  repeats,
  type Slot,
  scalarFunction,
  tagOf,
  wireOf,
} from "./layout.js";

/** The view of a function that writes a message's fields, in the order of their numbers. */
export function writeView(context: CodecContext, layout: Layout, type: string): object {
  const slots = layout.slots.toSorted((a, b) => a.number - b.number);
  const choices = byOneof(slots, (slot) => slot).map(([oneof, members]) => ({
    ...oneof,
    cases: members.map(({ name }) => literal(name)).join(", "),
  }));
  const steps = slots.map((slot) => step(context, layout, slot));
  return {
    type: layout.kind === "message" && slots.length > 0 ? type : undefined,
    isEmpty: slots.length === 0,
    charge: layout.kind === "nullable" ? "" : chargeOf(layout) || "depth, 0",
    ignoresDepth: layout.kind === "nullable" && !slots.some(isNested),
    choices,
    steps,
  };
}

function isNested({ value }: Slot): boolean {
  return value.type.kind === "scalar" ? ["json", "timestamp"].includes(value.type.name) : value.type.kind !== "enum";
}

function sourceOf(context: CodecContext, layout: Layout, slot: Slot): string {
  if (slot.property === undefined) return layout.kind === "nullable" ? "rt.given(input)" : "input";
  const source = `value.${slot.property}`;
  if (slot.default === undefined || repeats(layout, slot)) return source;
  const fallback = context.defaultOf(slot.default);
  return keepsNull(slot.value) ? `rt.orDefault(${source}, ${fallback})` : `${source} ?? ${fallback}`;
}

function step(context: CodecContext, layout: Layout, slot: Slot): object {
  const { value, number, oneof } = slot;
  const source = sourceOf(context, layout, slot);
  const put = (from: string, always: boolean): string =>
    writeValue(context, value, tagOf(number, wireOf(value)), from, layout.level, always);
  if (oneof) {
    const choice = `$${oneof.property}$choice`;
    return { chosen: { choice, name: literal(slot.name), write: put(`${choice}.value`, true) } };
  }
  if (repeats(layout, slot)) return collectionStep(context, slot, source, layout.level + 1);
  if (!slot.optional) return { single: put(source, slot.hasNonZeroDefault === true) };
  // Each property is read once, so a getter cannot show the check one value and the writer another.
  const local = `$${slot.name}`;
  const absent = layout.kind === "nullable" ? ["null"] : keepsNull(value) ? ["undefined"] : ["undefined", "null"];
  const present = absent.map((nothing) => `${local} !== ${nothing}`).join(" && ");
  return { optional: { local, source, present, write: put(local, true) } };
}

function collectionStep(context: CodecContext, { value, number, name }: Slot, source: string, level: number): object {
  const { type } = value;
  const tag = tagOf(number, Wire.sized);
  const local = `$${name}`;
  if (type.kind === "map") {
    const key = resolveType(type.key);
    const item = resolveType(type.value);
    const parser = keyParser(key);
    const writeKey = writeValue(context, key, tagOf(1, wireOf(key)), parser ? `${parser}(key)` : "key", level, true);
    const write = writeValue(context, item, tagOf(2, wireOf(item)), `${local}[key]`, level, true);
    return { map: { local, source: context.ruled(value, `rt.asMap(${source})`), tag, writeKey, write } };
  }
  const item = type.kind === "list" ? resolveType(type.item) : value;
  const packs = wireOf(item) !== Wire.sized;
  const write = writeValue(context, item, packs ? 0 : tag, "item", level, true);
  return { [packs ? "packed" : "list"]: { local, source: context.ruled(value, `rt.asList(${source})`), tag, write } };
}

/** An expression that checks and writes one value. Without `always`, a zero is left out. */
function writeValue(
  context: CodecContext,
  value: Resolved,
  tag: number,
  source: string,
  level: number,
  always: boolean,
): string {
  const { type } = value;
  const last = always ? ", true" : "";
  if (type.kind === "enum") {
    const form = context.exportOf(type.declaration, `form$${type.declaration.name}`);
    return `rt.writeInt32(w, ${tag}, ${form}.numberOf(${source})${last})`;
  }
  const write = messageFunction(context, "write", value);
  if (write !== undefined || type.kind !== "scalar")
    return `rt.writeMessage(w, ${tag}, ${write}, ${source}, ${depthAt(level)})`;
  if (type.name === "json") return `rt.writeString(w, ${tag}, rt.jsonText(${source}, w, ${depthAt(level)}))`;
  return context.ruled(
    value,
    finiteChecked(value, `${scalarFunction("write", type.name)}(w, ${tag}, ${source}${last})`),
  );
}
