import { propertyName } from "../../../codegen/emit/names.js";
import type { Type } from "../../../codegen/model/model.js";
import { fieldsOf, nonNull, resolveType } from "../../../codegen/model/types.js";
import { defaultFor } from "../../support/arbitrary-schema.js";

/** Chooses one of a list. */
export type Pick = <Item>(items: readonly Item[]) => Item;

const scalars =
  "int int32 uint32 sint32 fixed32 sfixed32 int64 uint64 sint64 fixed64 sfixed64 float32 float64 bool string bytes json";
const types = [
  ...scalars.split(" "),
  ..."timestamp Strict Lenient Counted Note Short Id Percent Large Ratio Wild64 Pair int[]".split(" "),
];
const anyType = new RegExp(`\\b(?:${types.filter((name) => name !== "int[]").join("|")})\\b`, "g");
const bounds = ["@min(0)", "@min(1)", "@max(2)", "@max(3)", "@max(36)", "@max(1000)", "@min(-100)", "@nonFinite"];
const field = /^ {2}(?!rpc|oneof)(\w+)(\??)(: .* = )(\d+)(.*)\n/gm;

type Edit = readonly [pattern: RegExp, replace: (match: RegExpMatchArray, pick: Pick, fresh: number) => string];

/** A renamed field or member keeps its identity as the part before `_`. */
const identity = (name: string) => name.split("_")[0];

/** These keep each number and each name to one meaning, so what should arrive is clear in either codec alone. */
export const plainEdits: Edit[] = [
  [field, () => ""],
  [field, ([, name, mark, type, number, rest]) => `  ${name}${mark ? "" : "?"}${type}${number}${rest}\n`],
  [field, ([, name, mark, type, , rest], _, fresh) => `  ${name}${mark}${type}${fresh}${rest}\n`],
  [field, ([line, name], pick) => line.replace(name, `${name}_2`).replace(/$/m, pick(["", ` @json("${name}")`]))],
  [field, ([line], pick) => line.replace(/$/m, ` ${pick(bounds)}`)],
  [field, ([line], pick, fresh) => `${line}  n${fresh}${pick(["", "?"])}: ${pick(types)} = ${fresh}\n`],
  [field, ([line], pick, fresh) => `  oneof o${fresh}${pick(["", "?"])} {\n${line.replace("?", "")}  }\n`],
  [/( {2}oneof .*\n)(.*\n)/g, ([, open, line], pick) => line.replace(":", pick([":", "?:"])) + open],
  [/(.*\n)( {2}oneof .*\n)/g, ([, line, open]) => open + line.replace("?", "")],
  [/(oneof \w+)(\??)/g, ([, head, mark]) => head + (mark ? "" : "?")],
  [anyType, (_, pick) => pick(types)],
  [anyType, (_, pick) => pick(scalars.split(" "))],
  [/\b(?:[su]?int|s?fixed|float)32\b/g, ([name], pick) => pick([name.replace("32", "64"), "int", "int64"])],
  [/ @(?:min|max|pattern|format)\(\S*\)| @nonFinite| @fallback/g, (_, pick) => pick(["", ` ${pick(bounds)}`])],
  [
    field,
    ([line, , , type], pick) => line.replace(/ @default\(\S*\)|$/m, defaultFor(type.slice(2, -3), pick([0, 1, 2]))),
  ],
  [field, ([line], pick, fresh) => `${line}  n${fresh}: int = ${fresh}${defaultFor("int", pick([0, 1]))}\n`],
  [/ @default\(\S*\)| \| null(?!\))| @jsonNumber| @brand/g, () => ""],
  [
    field,
    ([, name, mark, type, number, rest]) => `  ${name}${mark}${type.replace(/ = $/, " | null = ")}${number}${rest}\n`,
  ],
  [/^(union \w+)(?: @tag\(.*\))?/gm, ([, head], pick) => head + pick(["", ' @tag("sort")'])],
  [/^(union .*) \}/gm, ([, head], _, fresh) => `${head}, u${fresh}: M0 = ${fresh} }`],
  [/, again: M0 = 2048/g, (_, pick, fresh) => pick(["", ", again_2: M0 = 2048", `, again: M0 = ${fresh}`])],
  [/^type .*/gm, ([line], pick) => `${line} ${pick(bounds)}`],
  [/^(enum .*) \}/gm, ([, head], pick, fresh) => `${head}, e${fresh} = ${fresh}${pick(["", " @fallback"])} }`],
  [
    /(?<=^enum .*), (\w+) = (\d+)/gm,
    ([, name, number], pick, fresh) => pick(["", `, ${name}_2 = ${number}`, `, ${name} = ${fresh}`]),
  ],
];

/** With these, a field is the same field only if both codecs agree that it is. */
export const reusingEdits: Edit[] = [
  [field, ([, , mark, , number], pick, fresh) => `  n${fresh}${mark}: ${pick(types)} = ${number}\n`],
  [field, ([line, name], pick) => (name.includes("_") ? line : line.replace(/= \d+/, `= ${pick([1, 2, 3, 4, 5])}`))],
  [/(?<=[ (]|: )M\d(?=[ )[>])(?! \{)/g, (_, pick) => pick(["M0", "M1", "M2"])],
];

/** The text after one edit, which need not be a valid schema. `fresh` is a number that nothing has yet. */
export function edit(text: string, edits: readonly Edit[], pick: Pick, fresh: number): string {
  const [pattern, replace] = pick(edits);
  const match = pick([...text.matchAll(pattern)]);
  if (match === undefined) return text;
  const replacement = replace(match, pick, fresh);
  // With both a new name and a new number, nothing in the schema says that it is the same member.
  if (/_2\??(?:: .*)? = 1\d\d\b/.test(replacement)) return text;
  return text.slice(0, match.index) + replacement + text.slice(match.index + match[0].length);
}

const impossible = Symbol("no value would be right");

/** What a value means in the reader's version. It knows how the edits mark identity, and nothing of the wire. */
export function meaning(value, written: Type, read: Type) {
  const { type: from } = nonNull(resolveType(written));
  const { type: to } = nonNull(resolveType(read));
  if (value === null) return resolveType(read).type.kind === "nullable" || to.name === "json" ? null : impossible;
  if (from.kind === "union" && to.kind === "union") {
    const sent = from.declaration.members.find(({ name }) => name === value[from.declaration.tag]);
    const same = to.declaration.members.find(({ name }) => identity(name) === identity(sent.name));
    return same ? { [to.declaration.tag]: same.name, ...meaning(value, sent.type, same.type) } : impossible;
  }
  if (from.kind === "list" && to.kind === "list") return value.map((item) => meaning(item, from.item, to.item));
  if (from.kind === "map" && to.kind === "map") {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, meaning(item, from.value, to.value)]));
  }
  if (from.kind === "enum" && to.kind === "enum") {
    const { members } = to.declaration;
    const same = members.find(({ name }) => identity(name) === identity(value));
    return (same ?? members.find(({ fallback }) => fallback))?.name ?? impossible;
  }
  if (from.kind === "message" && to.kind === "message") {
    const given = from.declaration.members.flatMap((member) => {
      const held = value[propertyName(member)];
      if (held === undefined) return [];
      if (member.kind === "field") return [{ source: member, held }];
      return [{ source: fieldsOf(from.declaration).find(({ name }) => name === held.case), held: held.value }];
    });
    const entries = to.declaration.members.flatMap((member) => {
      const found = (member.kind === "field" ? [member] : member.fields).flatMap((target) =>
        given
          .filter(({ source }) => identity(source.name) === identity(target.name))
          .map(({ source, held }) => ({ case: target.name, value: meaning(held, source.type, target.type) })),
      );
      if (found.length === 1) return [[propertyName(member), member.kind === "field" ? found[0].value : found[0]]];
      if (found.length === 0 && member.optional) return [];
      if (found.length === 0 && member.default) return [[propertyName(member), member.default.value]];
      const kind = member.kind === "field" && resolveType(member.type).type.kind;
      return [[propertyName(member), kind === "list" ? [] : kind === "map" ? {} : impossible]];
    });
    return Object.fromEntries(entries);
  }
  if (to.kind !== "scalar") return impossible;
  if (to.name === "bytes" && typeof value === "string") return new TextEncoder().encode(value);
  const isBig = /(?:int|fixed)64/.test(to.name);
  if (isBig && Number.isInteger(value)) return BigInt(value);
  return !isBig && typeof value === "bigint" && BigInt(Number(value)) === value ? Number(value) : value;
}
