import { isUtf8 } from "node:buffer";
import { scalars } from "../../model/scalars.js";
import { InvalidProto } from "./invalid.js";
import { bytesOf, floatOf, integerOf } from "./literals.js";
import type { ProtoDefault, ProtoEnum, ProtoScalar } from "./model.js";
import type { Constant } from "./tree.js";

/** The value of `[default = …]` on a field of this type. */
export function defaultOf(constant: Constant, type: ProtoScalar | ProtoEnum): ProtoDefault {
  const value = convert(constant, type);
  if (value === undefined) throw new InvalidProto(constant.span, `this default is not a value of \`${type.name}\``);
  return value;
}

function convert(constant: Constant, type: ProtoScalar | ProtoEnum): ProtoDefault | undefined {
  const text = "text" in constant ? constant.text : "";
  if (type.kind === "enum")
    return type.values.find(({ name, number }) => name === text || BigInt(number) === integerOf(text));
  switch (type.name) {
    case "bool":
      return text === "true" || text === "false" ? text === "true" : undefined;
    case "string":
    case "bytes": {
      if (constant.kind !== "string") return undefined;
      const bytes = bytesOf(constant);
      return type.name === "string" && isUtf8(bytes) ? bytes.toString() : bytes;
    }
    case "double":
      return floatOf(text);
    case "float": {
      const value = floatOf(text);
      return value && shortestFloat32(value);
    }
    default: {
      const { min: least, max: most } = scalars[type.name];
      const value = integerOf(text);
      return value !== undefined && value >= least && value <= most ? value : undefined;
    }
  }
}

function shortestFloat32(value: number): number {
  const exact = Math.fround(value);
  for (let digits = 1; digits <= 9; digits++) {
    const short = Number(exact.toPrecision(digits));
    if (Object.is(Math.fround(short), exact)) return short;
  }
  return exact;
}
