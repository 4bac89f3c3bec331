import { createRequire } from "node:module";
import type * as Regexpp from "@eslint-community/regexpp";
import { formats } from "../model/formats.js";
import { isIntegerName, scalars } from "../model/scalars.js";
import { type Resolved, resolveType } from "../model/types.js";

export interface Sizes {
  readonly min: number;
  readonly max: number;
}

/** Sizes that no value goes beyond, and what rules the others out. */
export interface SizeLimit extends Sizes {
  readonly cause: string;
}

/** The parser takes longer to load than a small schema takes to compile. */
const load = createRequire(import.meta.url);
const anySize: Sizes = { min: 0, max: Infinity };

/** What a string's format and patterns, or a map's keys, say of its size. `@min` and `@max` are not among them. */
export function sizeLimitsOf({ type, constraints: { format, patterns } }: Resolved): SizeLimit[] {
  if (type.kind === "map") return [{ min: 0, max: countOf(resolveType(type.key)), cause: "the type of the keys" }];
  return [
    ...(format === undefined
      ? []
      : [{ min: formats[format].min, max: formats[format].max, cause: `@format("${format}")` }]),
    ...patterns.map((pattern) => ({ ...patternSizes(pattern), cause: `@pattern(${JSON.stringify(pattern)})` })),
  ];
}

function countOf({ type, constraints }: Resolved): number {
  if (type.kind !== "scalar" || !isIntegerName(type.name)) return Infinity;
  const { min = scalars[type.name].min, max = scalars[type.name].max } = constraints;
  return Math.max(0, Number(BigInt(max) - BigInt(min)) + 1);
}

function patternSizes(source: string): Sizes {
  const { RegExpParser }: typeof Regexpp = load("@eslint-community/regexpp");
  try {
    const pattern = new RegExpParser().parsePattern(source, 0, source.length, { unicode: true });
    const isWhole = pattern.alternatives.every(
      ({ elements }) => elements[0]?.raw === "^" && elements.at(-1)?.raw === "$",
    );
    const { min, max } = matchSizes(pattern);
    return { min, max: isWhole ? max : Infinity };
  } catch {
    // The pattern is too deep for the parser, or newer than it knows.
    return anySize;
  }
}

function matchSizes(node: Regexpp.AST.Pattern | Regexpp.AST.Alternative | Regexpp.AST.Element): Sizes {
  switch (node.type) {
    case "Pattern":
    case "Group":
    case "CapturingGroup":
      return node.alternatives
        .map(matchSizes)
        .reduce((a, b) => ({ min: Math.min(a.min, b.min), max: Math.max(a.max, b.max) }));
    case "Alternative":
      return node.elements
        .map(matchSizes)
        .reduce((a, b) => ({ min: a.min + b.min, max: a.max + b.max }), { min: 0, max: 0 });
    case "Quantifier": {
      const { min, max } = matchSizes(node.element);
      // Zero times infinity is NaN.
      return { min: min * node.min || 0, max: max * node.max || 0 };
    }
    case "Assertion":
      return { min: 0, max: 0 };
    case "Backreference":
      return anySize;
    default:
      return { min: 1, max: 1 };
  }
}
