// The TypeScript types of a schema's types.
import type {
  Declaration,
  EnumDeclaration,
  MessageDeclaration,
  Named,
  SchemaFile,
  Type,
  UnionDeclaration,
} from "../model/model.js";
import { scalars } from "../model/scalars.js";
import { messageIn, unchecked } from "../model/types.js";
import { literal, propertyKey } from "../render/text.js";
import { reachesDefault } from "./inputs.js";
import { declarationName, inputName, localName, propertyName } from "./names.js";
import type { Scope } from "./scope.js";

export interface TypeContext {
  readonly scope: Scope;
  /** Without a file, every declaration is imported. */
  readonly file?: SchemaFile;
}

/** Whether a value is on its way in to a codec, and may still lack its defaults, or has come out of one. */
export type Side = "input" | "output";

export function docOf({ doc, deprecated }: Named, tags: readonly string[] = []): string {
  const deprecation = deprecated === undefined ? [] : [`@deprecated ${deprecated}`];
  return [...(doc ? [doc] : []), ...tags, ...deprecation].join("\n");
}

export function publicType({ scope }: TypeContext, name: string): string {
  return scope.import("petrel-rpc", name, "type");
}

export function reference(
  { file, scope }: TypeContext,
  declaration: Declaration,
  use: "type" | "value",
  side: Side = "output",
): string {
  const input = side === "input" && reachesDefault(declaration) ? inputName(declaration) : undefined;
  if (declaration.file === file) return input ?? localName(declaration);
  return scope.import(scope.specifierOf(declaration.file, "main"), input ?? declarationName(declaration), use);
}

export function typeText(context: TypeContext, type: Type, side: Side = "output"): string {
  switch (type.kind) {
    case "list": {
      const item = typeText(context, type.item, side);
      return type.item.kind === "nullable" ? `(${item})[]` : `${item}[]`;
    }
    case "nullable":
      return `${typeText(context, type.type, side)} | null`;
    case "map":
      return `${context.scope.global("Record")}<string, ${typeText(context, type.value, side)}>`;
    case "named":
      return reference(context, type.declaration, "type", side);
    case "scalar": {
      const { typescript } = scalars[type.name];
      if (typescript === "JsonValue") return publicType(context, typescript);
      return typescript === "Date" || typescript === "Uint8Array" ? context.scope.global(typescript) : typescript;
    }
    case "error":
      return unchecked(type);
  }
}

export function enumView({ members }: EnumDeclaration): object {
  const choices = choicesView(members, ({ name }) => literal(name));
  const line = choices.map(({ type }) => type).join(" | ");
  return { choices, type: line.length < 80 && choices.every(({ doc }) => doc === "") ? line : undefined };
}

export function unionView(context: TypeContext, { tag, members }: UnionDeclaration, side: Side): object {
  const choices = choicesView(members, (member) => {
    const tagged = `{ ${propertyKey(tag)}: ${literal(member.name)} }`;
    // The type of an empty message allows no property, not even the tag.
    return messageIn(member)?.members.length === 0 ? tagged : `(${tagged} & ${typeText(context, member.type, side)})`;
  });
  return { choices };
}

function choicesView<Member extends Named>(
  members: readonly Member[],
  typeOf: (member: Member) => string,
): { type: string; doc: string; end: string }[] {
  return members.map((member, index) => ({
    type: typeOf(member),
    doc: docOf(member),
    end: index === members.length - 1 ? ";" : "",
  }));
}

export function membersView(context: TypeContext, { members }: MessageDeclaration, side: Side): object[] {
  return members.map((member) => {
    const fallback = member.kind === "field" ? member.default : undefined;
    const optional = member.optional || (side === "input" && fallback !== undefined);
    const doc = docOf(member, fallback ? [`@default ${JSON.stringify(fallback.json)}`] : []);
    const head = { key: `${propertyName(member)}${optional ? "?" : ""}`, doc };
    const absent = optional ? " | undefined" : "";
    if (member.kind === "field") return { ...head, type: `${typeText(context, member.type, side)}${absent}` };
    const cases = member.fields.map((field, index) => ({
      quoted: literal(field.name),
      doc: docOf(field),
      type: typeText(context, field.type, side),
      end: index === member.fields.length - 1 ? `${absent};` : "",
    }));
    return { ...head, cases };
  });
}
