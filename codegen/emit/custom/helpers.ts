import type Handlebars from "handlebars";
import { comment, jsdoc, literal } from "../../render/text.js";

function textOf(value: unknown): string {
  if (typeof value === "object" && value !== null) throw new Error("was given a list or an object, and takes text");
  return String(value ?? "");
}

function words(value: unknown): string[] {
  return (textOf(value).match(/[A-Z]+\d*(?![a-z])|[A-Z]?[a-z\d]+/g) ?? []).map((word) => word.toLowerCase());
}

function pascal(value: unknown): string {
  return words(value)
    .map((word) => word.charAt(0).toUpperCase() + word.slice(1))
    .join("");
}

type Helper = (...values: unknown[]) => string | boolean;

const unchecked: Readonly<Record<string, Helper>> = {
  literal: (value) => (value === null ? "null" : literal(textOf(value))),
  comment: (value) => comment(textOf(value)),
  jsdoc: (value, indent = "") => jsdoc(textOf(value), textOf(indent)),
  eq: (a, b) => a === b,
  json: (value) => JSON.stringify(value, undefined, 2),
  pascal,
  camel: (value) => pascal(value).replace(/^./, (first) => first.toLowerCase()),
  snake: (value) => words(value).join("_"),
  kebab: (value) => words(value).join("-"),
  upper: (value) => textOf(value).toUpperCase(),
};

/** Handlebars' strict mode does not look at arguments, so a mistyped name would be written out as "undefined". */
function checked(name: string, helper: Helper): Handlebars.HelperDelegate {
  return (...values: unknown[]) => {
    const { loc } = values.pop() as { loc: hbs.AST.SourceLocation };
    try {
      if (values.length < helper.length) throw new Error("lacks an argument");
      if (values.includes(undefined)) throw new Error("was given a name that the model lacks here");
      return helper(...values);
    } catch (error) {
      throw new Error(`\`${name}\` on line ${loc.start.line} ${(error as Error).message}`);
    }
  };
}

/** What a team's templates can call, besides Handlebars' own. */
export const helpers: Readonly<Record<string, Handlebars.HelperDelegate>> = Object.fromEntries(
  Object.entries(unchecked).map(([name, helper]) => [name, checked(name, helper)]),
);
