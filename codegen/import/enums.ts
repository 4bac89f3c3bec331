import { takeName } from "../../runtime/support/free-name.js";
import { enumValueName, isUpperSnakeCase } from "../proto-form/names.js";
import { literal } from "../render/text.js";
import { noComments } from "./comments.js";
import type { ProtoEnum, ProtoEnumValue, Reserved } from "./proto/model.js";
import { type Context, type EnumView, headOf, leftOut, memberName, reservedOf } from "./view.js";

/** Only such a member may stand for an unknown number. Reading one as `OK` or `ALLOW` would be a silent lie. */
const meansNothing = /(?:^|_)(?:UNSPECIFIED|UNKNOWN|UNDEFINED|UNSET|INVALID)(?:_|$)/i;

function nameOf(context: Context, value: ProtoEnumValue): string {
  const { name } = context.marksOf(value);
  return typeof name === "string" ? name : value.name;
}

/** As a default names the member with this number. */
export function enumMemberName(context: Context, { values }: ProtoEnum, number: number): string | undefined {
  const value = values.find((each) => each.number === number);
  if (value === undefined) return undefined;
  const name = nameOf(context, value);
  // Bare, this one would be the value `null`.
  return name === "null" ? literal(name) : memberName(name);
}

/** `@proto`, if `export proto` would not give the value its name back. */
function spellingOf(context: Context, type: ProtoEnum, value: ProtoEnumValue): string[] {
  const name = nameOf(context, value);
  const exported = isUpperSnakeCase(name) ? name : enumValueName(context.names.of(type), name);
  return context.hasPackage && exported !== value.name ? [`@proto(${literal(value.name)})`] : [];
}

export function convertEnum(context: Context, type: ProtoEnum): EnumView {
  const { losses } = context;
  const members: EnumView["members"][number][] = [];
  const closing: string[] = [];
  const firstNames = new Map<number, string>();
  const marked = type.values.find((value) => context.marksOf(value).fallback);
  for (const value of type.values) {
    const { name, number, span } = value;
    const first = firstNames.get(number);
    if (first === undefined) {
      firstNames.set(number, name);
      const isFallback = marked ? value === marked : number === 0 && meansNothing.test(name);
      if (number === 0 && !isFallback && !marked) losses.note("closed-enum", span);
      const annotations = [...(isFallback ? ["@fallback"] : []), ...spellingOf(context, type, value)];
      members.push({ ...headOf(context, value, memberName(nameOf(context, value)), annotations), number });
    } else {
      const what = `\`${name}\`, an alias of \`${first}\``;
      losses.warn("enum-alias", span, `${what}, is left out: a number has one name`);
      closing.push(...leftOut(context.comments.of(value), what));
    }
  }

  let { reserved } = type;
  if (!firstNames.has(0)) {
    const taken = [...type.values.map(({ name }) => name), ...reserved.filter((entry) => typeof entry === "string")];
    const name = takeName("UNSPECIFIED", new Set(taken));
    members.unshift({ ...noComments, name, annotations: ["@fallback"], number: 0 });
    losses.warn("enum-zero", type.span, `every enum needs a member 0, so \`${name}\` was added`);
    reserved = reserved.flatMap(withoutZero);
  }
  const head = headOf(context, type, context.names.of(type), context.marksOf(type).jsonNumber ? ["@jsonNumber"] : []);
  return { ...head, members, reserved: reservedOf(reserved, (name) => [name]), closing };
}

function withoutZero(entry: Reserved): Reserved[] {
  if (typeof entry === "string") return [entry];
  const [from, to] = entry;
  const sides: [number, number][] = [
    [from, Math.min(to, -1)],
    [Math.max(from, 1), to],
  ];
  return sides.filter(([first, last]) => first <= last);
}
