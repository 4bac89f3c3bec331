import { formats, isFormat } from "../model/formats.js";
import type { Constraints, StringFormat, Type } from "../model/model.js";
import { isFloatName, isIntegerName, scalars } from "../model/scalars.js";
import { nonNull, type Resolved, type ResolvedType, resolveType } from "../model/types.js";
import type { Token } from "../syntax/lexer.js";
import type { Reporter } from "../syntax/reporter.js";
import type { TypeNode } from "../syntax/tree.js";
import type { Annotations, Applied } from "./annotations.js";
import { checkPattern } from "./patterns.js";
import { rangeOf, type Scope } from "./scope.js";
import { sizeLimitsOf } from "./sizes.js";

/** `string`, `list`, `message` and so on. */
function kindName(type: ResolvedType): string {
  return type.kind === "scalar" ? type.name : type.kind;
}

/** Reports the maps in a type whose key is neither a string nor an integer. */
export function checkMapKeys(report: Reporter, node: TypeNode, type: Type): void {
  if (node.kind === "list" && type.kind === "list") checkMapKeys(report, node.item, type.item);
  if (node.kind === "nullable" && type.kind === "nullable") checkMapKeys(report, node.type, type.type);
  if (node.kind !== "map" || type.kind !== "map") return;
  const key = resolveType(type.key).type;
  if (key.kind !== "error" && kindName(key) !== "string" && !isIntegerName(kindName(key))) {
    report.error("map-key", rangeOf(node.key), `a map's key is a string or an integer type, not ${describeType(key)}`, {
      hint: "use `string`, or a list of messages that each hold a key and a value",
    });
  }
  checkMapKeys(report, node.value, type.value);
}

export function describeType(type: ResolvedType): string {
  if (type.kind === "scalar") return `\`${type.name}\``;
  if (type.kind === "nullable") return "a type that may be null";
  return type.kind === "enum" ? "an enum" : `a ${type.kind}`;
}

/** The constraints among a field's or alias's annotations, checked against its type and the aliases beneath. */
export function readConstraints(scope: Scope, annotations: Annotations, written: Type): Constraints {
  const { report } = scope;
  const { type, constraints: inherited } = nonNull(resolveType(written));
  if (type.kind === "error") return {};
  const kind = kindName(type);
  const isFloat = isFloatName(kind);
  const fitting = (node: Applied | undefined, fits: boolean, wanted: string): Applied | undefined => {
    if (node === undefined || fits) return node;
    const hint =
      type.kind === "list" || type.kind === "map"
        ? `to constrain the items, give them a type: \`type Item = … @${node.name.text}\``
        : `it applies to ${wanted}`;
    report.error("constraint-type", rangeOf(node), `\`@${node.name.text}\` does not fit ${describeType(type)}`, {
      hint,
    });
    return undefined;
  };

  const own: { -readonly [Key in keyof Constraints]: Constraints[Key] } = {};
  const bounded = isFloat || isIntegerName(kind) || ["string", "bytes", "list", "map"].includes(kind);
  for (const side of ["min", "max"] as const) {
    const argument = fitting(annotations[side], bounded, "numbers, strings, bytes, lists and maps")?.argument;
    const bound = argument && readBound(report, argument, kind);
    if (bound !== undefined) own[side] = bound;
  }
  const pattern = fitting(annotations.pattern, kind === "string", "strings")?.argument;
  if (pattern && checkPattern(report, pattern)) own.pattern = pattern.value;
  const formatName = fitting(annotations.format, kind === "string", "strings")?.argument;
  const format = formatName && readFormat(scope, formatName, inherited.format);
  if (format) own.format = format;
  if (fitting(annotations.nonFinite, isFloat, "`float32` and `float64`")) own.nonFinite = true;
  for (const name of ["min", "max", "pattern", "format"] as const) {
    const text = own[name] === undefined ? undefined : annotations[name]?.arguments[1]?.first;
    if (text?.value.trim() === "") {
      report.error("annotation-argument", text, "the text of an issue cannot be empty", { hint: "leave it out" });
    } else if (text) {
      own.texts = { ...own.texts, [name]: text.value };
    }
  }

  const whole = nonNull(resolveType(written, own));
  const { min, max } = whole.constraints;
  const blamed = own.min !== undefined && own.min === min ? annotations.min : own.max === max && annotations.max;
  if (blamed && min !== undefined && max !== undefined && min > max) {
    const hint = own.min === min && own.max === max ? undefined : "the bounds of the type beneath hold as well";
    const message = `no value fits: the minimum ${min} is above the maximum ${max}`;
    report.error("min-above-max", rangeOf(blamed), message, { hint });
  }
  const last = annotations.max ?? annotations.min ?? annotations.pattern ?? annotations.format;
  const conflict = last && findSizeConflict(whole);
  // A conflict that the type beneath has by itself was reported there.
  if (conflict && !findSizeConflict({ type, constraints: inherited })) {
    report.error("no-value-fits", rangeOf(last), `no value fits: ${conflict}`, {
      hint: "a value must meet every constraint, those of the type beneath included",
    });
  }
  return own;
}

/** Says which two demands on a value's size cannot both be met, other than `@min` and `@max`. */
function findSizeConflict(value: Resolved): string | undefined {
  const { min = 0, max = Infinity, format, patterns } = value.constraints;
  const isAlone = min === 0 && max === Infinity && patterns.length + Number(format !== undefined) < 2;
  if (isAlone || min > max) return undefined;
  const limits = [
    ...sizeLimitsOf(value),
    { min: Number(min), max: Infinity, cause: `@min(${min})` },
    { min: 0, max: Number(max), cause: `@max(${max})` },
  ];
  const floor = limits.reduce((a, b) => (b.min > a.min ? b : a));
  const ceiling = limits.reduce((a, b) => (b.max < a.max ? b : a));
  if (floor.min <= ceiling.max) return undefined;
  return `${floor.cause} needs a size of at least ${floor.min}, and ${ceiling.cause} allows at most ${ceiling.max}`;
}

function readBound(report: Reporter, token: Token, kind: string): number | bigint | undefined {
  // Adding zero turns -0 into 0.
  const value = Number(token.text) + 0;
  if (isFloatName(kind)) {
    // The largest float32 is usually written rounded up.
    if (Math.abs(kind === "float32" ? Math.fround(value) : value) <= scalars[kind].max) return value;
    report.error("bound-range", token, `${token.text} is beyond the range of \`${kind}\``);
    return undefined;
  }
  const { min: least, max: most } = isIntegerName(kind) ? scalars[kind] : { min: 0n, max: scalars.int.max };
  const whole = /^-?\d+$/.test(token.text) ? BigInt(token.text) : Number.isSafeInteger(value) && BigInt(value);
  if (whole !== false && whole >= least && whole <= most) return kind.endsWith("64") ? whole : Number(whole);
  const wanted = isIntegerName(kind) ? `a bound of \`${kind}\` is a whole number from ${least} to ${most}` : undefined;
  report.error("bound-range", token, wanted ?? "a size is a whole number, from 0 up");
  return undefined;
}

function readFormat(
  { report, run }: Scope,
  name: Token,
  inherited: StringFormat | undefined,
): StringFormat | undefined {
  const format = isFormat(name.value) ? name.value : undefined;
  if (format === undefined) {
    const known = Object.keys(formats);
    const hint = run.suggester.hint(name.value, known) ?? `the formats are ${known.join(", ")}`;
    report.error("unknown-format", name, `unknown format ${name.text}`, { hint });
  } else if (inherited !== undefined && inherited !== format) {
    report.error("format-conflict", name, `the type beneath already has the format "${inherited}"`);
  }
  return format;
}
