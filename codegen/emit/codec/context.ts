import { formats } from "../../model/formats.js";
import type { Literal, SchemaFile, TypeDeclaration } from "../../model/model.js";
import { scalars } from "../../model/scalars.js";
import { isConstrained, type Resolved, resolveType, unchecked } from "../../model/types.js";
import { constant, literal } from "../../render/text.js";
import { declarationName } from "../names.js";
import type { Scope } from "../scope.js";

/** A message that the schema does not name: one that holds a value or a value that may be null, or a map's entry. */
export interface Synthetic {
  readonly kind: "wrapper" | "nullable" | "entry";
  readonly id: string;
  /** The value wrapped, or the map. */
  readonly value: Resolved;
}

interface Rule {
  readonly name: string;
  readonly type: string;
  readonly checks: readonly Check[];
}

interface Check {
  readonly call: string;
  /** The schema's own words for its issue. */
  readonly text?: string | undefined;
}

/**
 * What the functions of one codec file share, each made once, when first asked for.
 * Every name from the schema gets a prefix or a suffix there, so none can hide a global or a local.
 */
export class CodecContext {
  readonly #file: SchemaFile;
  readonly #scope: Scope;
  /** Names of constants, by their pattern as a literal. */
  readonly patterns: Map<string, string> = new Map();
  readonly bigints: Map<bigint, string> = new Map();
  readonly rules: Map<string, Rule> = new Map();
  readonly synthetics: Map<string, Synthetic> = new Map();

  constructor(file: SchemaFile, scope: Scope) {
    this.#file = file;
    this.#scope = scope;
  }

  /** An export of the codec file that holds a declaration. */
  exportOf({ file }: TypeDeclaration, name: string): string {
    return file === this.#file
      ? name
      : `${this.#scope.import(this.#scope.specifierOf(file, "codec"), "*", "value", "codecs")}.${name}`;
  }

  declaredType(declaration: TypeDeclaration): string {
    const types = this.#scope.import(this.#scope.specifierOf(declaration.file, "main"), "*", "type", "types");
    const details = declaration.kind === "message" && declaration.inline ? '["details"]' : "";
    return `${types}.${declarationName(declaration)}${details}`;
  }

  typeOf({ type }: Resolved): string {
    if (type.kind === "list") return `${this.typeOf(resolveType(type.item))}[]`;
    if (type.kind === "map") return `Record<string, ${this.typeOf(resolveType(type.value))}>`;
    if (type.kind === "nullable") return `(${this.typeOf(type.value)} | null)`;
    if (type.kind === "error") return unchecked(type);
    if (type.kind !== "scalar") return this.declaredType(type.declaration);
    return type.name === "json" ? "rt.JsonValue" : scalars[type.name].typescript;
  }

  /** The suffix of the functions that read and write a synthetic message. */
  synthetic(kind: Synthetic["kind"], value: Resolved): string {
    const key = `${kind} ${this.#signature(value)}`;
    const synthetic = this.synthetics.get(key) ?? { kind, id: `${this.synthetics.size + 1}`, value };
    this.synthetics.set(key, synthetic);
    return synthetic.id;
  }

  #signature(value: Resolved): string {
    const { type, constraints } = value;
    if (type.kind === "nullable") return `${this.#signature(type.value)} | null`;
    const parts = type.kind === "list" ? [type.item] : type.kind === "map" ? [type.key, type.value] : [];
    const inner = parts.map((part) => this.#signature(resolveType(part)));
    const name = type.kind === "scalar" ? type.name : "declaration" in type ? this.typeOf(value) : type.kind;
    return `${name}(${inner.join()}) ${this.ruleOf(value)} ${constraints.nonFinite}`;
  }

  /** The function that checks a value's constraints and returns the value, if it has any. */
  ruleOf(value: Resolved): string | undefined {
    if (!isConstrained(value)) return undefined;
    const { kind } = value.type;
    const type = kind === "list" ? "readonly unknown[]" : kind === "map" ? "object" : this.typeOf(value);
    const checks = this.#checks(value, type);
    const key = `${type} ${JSON.stringify(checks)}`;
    const rule = this.rules.get(key) ?? { name: `rule$${this.rules.size + 1}`, type, checks };
    this.rules.set(key, rule);
    return rule.name;
  }

  /** A constant, since a target below ES2020 has no literal for one. */
  bigint(value: bigint): string {
    const name = this.bigints.get(value) ?? `bigint$${this.bigints.size + 1}`;
    this.bigints.set(value, name);
    return name;
  }

  /** Wraps an expression in the check of its constraints. */
  ruled(value: Resolved, expression: string): string {
    const rule = this.ruleOf(value);
    return rule === undefined ? expression : `${rule}(${expression})`;
  }

  /** Bounds come first, so that no pattern runs on text that is too long. */
  #checks({ type, constraints: { min, max, format, patterns, texts } }: Resolved, typescript: string): Check[] {
    const bounded = (text: string | undefined, ...bounds: (number | bigint | undefined)[]): Check[] => {
      if (bounds.every((bound) => bound === undefined)) return [];
      const given = (bounds[1] === undefined ? [bounds[0]] : bounds).map((bound) =>
        typeof bound === "bigint" ? this.bigint(bound) : `${bound}`,
      );
      return [{ call: `${boundsCheck(type.kind, typescript)}, ${given.join(", ")})`, text }];
    };
    const matched = (pattern: string, text: string | undefined): Check => ({
      call: `rt.checkPattern(value, ${pattern}${text === undefined ? "" : `, ${literal(text)}`})`,
    });
    return [
      ...(texts.min === texts.max
        ? bounded(texts.min, min, max)
        : [...bounded(texts.min, min), ...bounded(texts.max, undefined, max)]),
      ...(format ? [matched(`rt.${formats[format].pattern}`, texts.format ?? `must be ${formats[format].noun}`)] : []),
      ...patterns.map((pattern, index) => matched(this.#pattern(literal(pattern)), texts.patterns[index])),
    ];
  }

  /** A field's default as generated code holds it. */
  defaultOf({ value }: Literal): string {
    if (typeof value === "bigint") return this.bigint(value);
    if (value instanceof Uint8Array) return `Uint8Array.of(${value.join(", ")})`;
    if (value instanceof Date) return `new Date(${value.getTime()})`;
    return typeof value === "number" ? `${value}` : constant(value);
  }

  #pattern(source: string): string {
    const name = this.patterns.get(source) ?? `pattern$${this.patterns.size + 1}`;
    this.patterns.set(source, name);
    return name;
  }
}

/** The start of a call, up to its bounds. */
function boundsCheck(kind: Resolved["type"]["kind"], typescript: string): string {
  if (kind === "list") return 'rt.checkSize(value.length, "item"';
  if (kind === "map") return 'rt.checkSize(Object.keys(value).length, "entry"';
  if (typescript === "Uint8Array") return 'rt.checkSize(value.length, "byte"';
  return `rt.${typescript === "string" ? "checkLength" : "checkRange"}(value`;
}
