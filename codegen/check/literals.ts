// Values that a schema writes, checked by the code that checks them at run time.
import {
  Budget,
  checkLength,
  checkPattern,
  checkRange,
  checkSize,
  defaultValueLimits,
  fail,
  Violation,
} from "../../runtime/codec/check.js";
import type { Form, JsonValue } from "../../runtime/codec/codec.js";
import * as forms from "../../runtime/codec/forms.js";
import { jsonForm } from "../../runtime/codec/json-form.js";
import { bytesForm, stringForm } from "../../runtime/codec/raw.js";
import { timestampForm } from "../../runtime/codec/timestamp-form.js";
import { formats, patternOf } from "../model/formats.js";
import type { EnumDeclaration, Literal, ScalarName } from "../model/model.js";
import { scalars } from "../model/scalars.js";
import { type MergedConstraints, nonNull, type Resolved } from "../model/types.js";
import type { ValueNode } from "../syntax/tree.js";
import type { Scope } from "./scope.js";

const scalarForms: Readonly<Record<(typeof scalars)[ScalarName]["form"], Form>> = {
  ...forms,
  jsonForm,
  timestampForm,
  bytesForm,
  stringForm,
};

const words = new Map([
  ["true", true],
  ["false", false],
  ["null", null],
]);

/** The value, or else what is wrong with it, such as "must be at least 1". A type with an error gives neither. */
export function readLiteral(scope: Scope, node: ValueNode, type: Resolved): Literal | string | undefined {
  try {
    return literalOf(scope, node, type);
  } catch (error) {
    if (error instanceof Violation) return error.message;
    throw error;
  }
}

/** Suggests the member of an enum that a refused value may have meant. */
export function memberHint(scope: Scope, { kind, first }: ValueNode, resolved: Resolved): string | undefined {
  const { type } = nonNull(resolved);
  if (type.kind !== "enum" || (kind !== "word" && kind !== "string")) return undefined;
  return scope.run.suggester.hint(
    first.value,
    type.declaration.members.map(({ name }) => name),
  );
}

function literalOf(scope: Scope, node: ValueNode, { type, constraints }: Resolved): Literal | undefined {
  switch (type.kind) {
    case "error":
      return undefined;
    case "nullable":
      return node.first.text === "null" ? { value: null, json: null } : literalOf(scope, node, type.value);
    case "scalar":
      return scalarLiteral(node, type.name, constraints);
    case "enum":
      return enumLiteral(scope, node, type.declaration);
    case "list":
    case "map":
      if (node.kind !== (type.kind === "list" ? "list" : "object") || node.items.length > 0) {
        fail(`must be \`${type.kind === "list" ? "[]" : "{}"}\``);
      }
      checkCount(0, type.kind === "list" ? "item" : "entry", constraints);
      return type.kind === "list" ? { value: [], json: [] } : { value: {}, json: {} };
    default:
      fail(`cannot be written, since it is a ${type.kind}`);
  }
}

function enumLiteral(scope: Scope, { kind, first }: ValueNode, { members, jsonNumber }: EnumDeclaration): Literal {
  const member = members.find(({ name }) => name === first.value && (kind === "word" || kind === "string"));
  if (member === undefined) {
    const shown = members.slice(0, 10).map(({ name }) => JSON.stringify(name));
    fail(`must be one of ${shown.join(", ")}${members.length > 10 ? ", …" : ""}`);
  }
  scope.refer(first, member);
  return { value: member.name, json: jsonNumber ? member.number : member.name };
}

function scalarLiteral(node: ValueNode, name: ScalarName, constraints: MergedConstraints): Literal {
  const plain = scalarForms[scalars[name].form];
  const form = constraints.nonFinite ? forms.nonFiniteForm(plain as Form<number>) : plain;
  const budget = new Budget(defaultValueLimits);
  // A JavaScript number would round a 64-bit integer.
  const isExact = scalars[name].typescript === "bigint" && /^-?[1-9]\d*$/.test(node.first.text);
  const value = form.fromJson(isExact ? node.first.text : jsonOf(node), budget, 1);
  const { min, max, format, patterns } = constraints;
  if (value instanceof Uint8Array) checkCount(value.length, "byte", constraints);
  if (typeof value === "number" || typeof value === "bigint") checkRange(value, min, max);
  if (typeof value === "string") {
    checkLength(value, Number(min ?? 0), Number(max ?? Infinity));
    if (format !== undefined) checkPattern(value, patternOf(format), `must be ${formats[format].noun}`);
    for (const pattern of patterns) checkPattern(value, new RegExp(pattern, "u"));
  }
  return { value, json: form.toJson(value, budget, 1) };
}

function checkCount(count: number, unit: string, { min = 0, max = Infinity }: MergedConstraints): void {
  checkSize(count, unit, Number(min), Number(max));
}

function jsonOf({ kind, first, items }: ValueNode): JsonValue {
  if (kind === "list") return items.map(jsonOf);
  if (kind === "object") return {};
  // Adding zero turns -0 into 0.
  if (kind === "number") return Number(first.text) + 0;
  const value = kind === "string" ? first.value : words.get(first.text);
  return value === undefined ? fail(`must not be a bare word; a string is written \`"${first.text}"\``) : value;
}
