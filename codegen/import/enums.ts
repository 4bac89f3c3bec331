import type protobuf from "protobufjs";
import { takeName } from "../../runtime/support/free-name.js";
import { noComments } from "./comments.js";
import { type Context, type EnumView, headOf, leftOut, placeOf, reservedOf } from "./view.js";

/** Only such a member may stand for an unknown number. Reading one as `OK` or `ALLOW` would be a silent lie. */
const meansNothing = /(?:^|_)(?:UNSPECIFIED|UNKNOWN|UNDEFINED|UNSET|INVALID)(?:_|$)/i;

export function convertEnum(context: Context, type: protobuf.Enum): EnumView {
  const { losses } = context;
  const members: EnumView["members"][number][] = [];
  const closing: string[] = [];
  for (const [name, number] of Object.entries(type.values)) {
    const member = { comment: type.comments[name], options: type.valuesOptions?.[name] };
    const first = type.valuesById[number];
    if (first === name) {
      const annotations = number === 0 && meansNothing.test(name) ? ["@fallback"] : [];
      if (number === 0 && annotations.length === 0) losses.note("closed-enum", placeOf(context, member));
      members.push({ ...headOf(context, member, name, annotations), number });
    } else {
      const what = `\`${name}\`, an alias of \`${first}\``;
      losses.warn("enum-alias", placeOf(context, member), `${what}, is left out: a number has one name`);
      closing.push(...leftOut(context, member, what));
    }
  }

  let { reserved } = type;
  if (type.valuesById[0] === undefined) {
    const taken = [...Object.keys(type.values), ...(reserved ?? []).filter((entry) => typeof entry === "string")];
    const name = takeName("UNSPECIFIED", new Set(taken));
    members.unshift({ ...noComments, name, annotations: ["@fallback"], number: 0 });
    losses.warn("enum-zero", placeOf(context, type), `every enum needs a member 0, so \`${name}\` was added`);
    reserved = reserved?.flatMap(withoutZero);
  }
  const head = headOf(context, type, context.names.of(type));
  return { ...head, members, reserved: reservedOf(reserved, (name) => [name]), closing };
}

function withoutZero(entry: number[] | string): (number[] | string)[] {
  if (typeof entry === "string") return [entry];
  const [from = 0, to = 0] = entry;
  return [...(from < 0 ? [[from, Math.min(to, -1)]] : []), ...(to > 0 ? [[Math.max(from, 1), to]] : [])];
}
