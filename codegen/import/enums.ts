import { takeName } from "../../runtime/support/free-name.js";
import { noComments } from "./comments.js";
import type { ProtoEnum, Reserved } from "./proto/model.js";
import { type Context, type EnumView, headOf, leftOut, reservedOf } from "./view.js";

/** Only such a member may stand for an unknown number. Reading one as `OK` or `ALLOW` would be a silent lie. */
const meansNothing = /(?:^|_)(?:UNSPECIFIED|UNKNOWN|UNDEFINED|UNSET|INVALID)(?:_|$)/i;

export function convertEnum(context: Context, type: ProtoEnum): EnumView {
  const { losses } = context;
  const members: EnumView["members"][number][] = [];
  const closing: string[] = [];
  const firstNames = new Map<number, string>();
  for (const value of type.values) {
    const { name, number, span } = value;
    const first = firstNames.get(number);
    if (first === undefined) {
      firstNames.set(number, name);
      const annotations = number === 0 && meansNothing.test(name) ? ["@fallback"] : [];
      if (number === 0 && annotations.length === 0) losses.note("closed-enum", span);
      members.push({ ...headOf(context, value, name, annotations), number });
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
  const head = headOf(context, type, context.names.of(type));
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
