// Completion of annotations, and of their arguments.
import { CompletionItemKind } from "vscode-languageserver";
import {
  type AnnotationName,
  type AnnotationTarget,
  type BuiltInAnnotation,
  builtInAnnotations,
  declaredTargets,
  grpcCodes,
} from "../model/annotations.js";
import { isType } from "../model/declarations.js";
import { formats } from "../model/formats.js";
import type { Type } from "../model/model.js";
import { isFloatName, isNumericName, isScalarName, scalars } from "../model/scalars.js";
import { nonNull, type ResolvedType, resolveType } from "../model/types.js";
import { type Choice, declarationChoice, declarationChoices, docsOf, keywords } from "./choices.js";
import type { Context } from "./context.js";
import type { Place } from "./nodes.js";

const argumentSnippets: Readonly<Record<BuiltInAnnotation["argument"], string>> = {
  none: "",
  "optional string": "",
  number: "($1)",
  value: "($1)",
  string: '("$1")',
  strings: '("$1")',
};

const isBounded = (kind: string): boolean => isNumericName(kind) || ["string", "bytes", "list", "map"].includes(kind);

/** The annotations that suit only some types, by the name of a scalar or the kind of another type. */
const suits: { readonly [Name in AnnotationName]?: (kind: string) => boolean } = {
  min: isBounded,
  max: isBounded,
  pattern: (kind) => kind === "string",
  format: (kind) => kind === "string",
  nonFinite: isFloatName,
  brand: (kind) => kind === "string" || isNumericName(kind),
  default: (kind) => kind !== "message" && kind !== "union",
};

function targetOf({ container, statement: [first, second] }: Context): string | undefined {
  if (container === "file") return first?.text;
  if (container === "service") return "method";
  if (container === "enum" || container === "union") return `${container} member`;
  return first?.text === "oneof" && second?.kind === "word" ? "oneof" : "field";
}

/** The words of the type of the field or alias that is being typed. */
function typeWords({ statement }: Context): string[] {
  const words = statement.map(({ text }) => text);
  const start = words.findIndex((text) => text === ":" || text === "=") + 1;
  const end = words.findIndex((text, index) => index >= start && (text === "=" || text === "@"));
  return words.slice(start, end);
}

function isNullable({ file }: Place, context: Context): boolean {
  const words = typeWords(context).filter((text) => text !== "(" && text !== ")");
  if (words.length !== 1) return words.at(-1) === "null";
  const declaration = file.names().get(words[0] ?? "");
  return !!declaration && isType(declaration) && resolveType({ kind: "named", declaration }).type.kind === "nullable";
}

/** The type that is being typed, as far as its outermost part. */
function writtenType({ file }: Place, context: Context): ResolvedType {
  const parts = typeWords(context).filter((text) => !["|", "null", "(", ")"].includes(text));
  const [name = ""] = parts;
  const unknown = { kind: "error" } as const;
  if (parts.at(-1) === "]") return { kind: "list", item: unknown };
  if (name === "map") return { kind: "map", key: unknown, value: unknown };
  if (isScalarName(name)) return { kind: "scalar", name };
  const declaration = file.names().get(name);
  return declaration && isType(declaration) ? innermost({ kind: "named", declaration }) : unknown;
}

function innermost(type: Type): ResolvedType {
  return nonNull(resolveType(type)).type;
}

export function annotationChoices(place: Place, context: Context): Choice[] {
  const { statement, container } = context;
  const target = targetOf(context) as AnnotationTarget;
  const type = writtenType(place, context);
  const kind = type.kind === "scalar" ? type.name : type.kind;
  const given = new Set(statement.flatMap(({ text }, index) => (statement[index - 1]?.text === "@" ? text : [])));
  if (container === "oneof" || statement[1]?.text === "?") given.add("default");

  const takesNull = isNullable(place, context);
  const own = declaredTargets.includes(target)
    ? declarationChoices(
        place,
        (declaration) => declaration.kind === "annotation",
        (label, declaration) => ({
          ...declarationChoice(label, declaration),
          ...(declaration.kind === "annotation" && declaration.type && { snippet: `${label}($1)` }),
        }),
      )
    : [];
  const builtIn = Object.entries(builtInAnnotations)
    .filter(
      ([name, { targets }]) =>
        targets.includes(target) && !own.some(({ label, alsoEdit }) => label === name && !alsoEdit),
    )
    .filter(([name]) => !takesNull || name !== "brand")
    .filter(
      ([name]) =>
        kind === "error" || (takesNull && name === "default") || (suits[name as AnnotationName]?.(kind) ?? true),
    )
    .map(([label, { argument, example, doc }]) => ({
      label,
      kind: CompletionItemKind.Function,
      detail: example,
      documentation: { kind: "markdown" as const, value: doc },
      snippet: label + argumentSnippets[argument],
    }));
  return [...own, ...builtIn].filter(({ label }) => !given.has(label));
}

export function argumentChoices(place: Place, context: Context, name: string): Choice[] {
  const { inString, statement } = context;
  const quoted = (label: string): Choice => {
    const text = JSON.stringify(label);
    return { label, kind: CompletionItemKind.EnumMember, text: inString ? text.slice(1, -1) : text };
  };
  const valuesOf = (type: ResolvedType): Choice[] => {
    if (type.kind === "enum")
      return type.declaration.members.map((member) => ({ ...quoted(member.name), ...docsOf(member) }));
    if (inString) return [];
    if (type.kind === "list" || type.kind === "map") return keywords(type.kind === "list" ? "[]" : "{}");
    return type.kind === "scalar" && scalars[type.name].typescript === "boolean" ? keywords("true", "false") : [];
  };

  const declaration = place.file.names().get(name);
  if (declaration?.kind === "annotation" && declaredTargets.includes(targetOf(context) as AnnotationTarget)) {
    const type = declaration.type && innermost(declaration.type);
    return type ? valuesOf(type.kind === "list" ? innermost(type.item) : type) : [];
  }
  if (statement.at(-1)?.text !== "(") return [];
  if (name === "format")
    return Object.entries(formats).map(([label, { noun }]) => ({ ...quoted(label), detail: noun }));
  if (name === "grpc") return grpcCodes.map(quoted);
  if (name !== "default") return [];
  return [
    ...valuesOf(writtenType(place, context)),
    ...(!inString && isNullable(place, context) ? keywords("null") : []),
  ];
}
