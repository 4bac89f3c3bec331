import { usualFieldName } from "../../runtime/protobuf/names.js";
import type { Compiled, CompiledFile } from "../compile.js";
import type { Span } from "../model/finding.js";
import type { Method } from "../model/model.js";
import { protoFormOf } from "../proto-form/form.js";
import type { Token } from "../syntax/lexer.js";
import type { AnnotationNode, NamedNode } from "../syntax/tree.js";
import { partialSchema } from "./breaks.js";
import { type Edit, insert, removeAnnotation } from "./edits.js";
import { bodyOf, isUnparsed, type Node, nodesAt, spanIn } from "./nodes.js";
import { type SchemaSymbol, usesOf } from "./symbols.js";

const plainName = /^[A-Za-z_]\w*$/;

export function textOf({ source, start, end }: Span): string {
  return source.text.slice(start, end);
}

/** How a schema writes a symbol's new name, or undefined if it cannot have it. */
export function spellName({ kind }: SchemaSymbol, name: string): string | undefined {
  if (plainName.test(name)) return name;
  return mayBeQuoted(kind) && name !== "" ? JSON.stringify(name) : undefined;
}

/** The name that was meant by what the user typed. A member's may come in quotes, as the schema has it. */
export function nameMeant({ kind }: SchemaSymbol, typed: string): string {
  if (!mayBeQuoted(kind) || !typed.startsWith('"')) return typed;
  try {
    return JSON.parse(typed);
  } catch {
    return typed;
  }
}

function mayBeQuoted(kind: SchemaSymbol["kind"]): boolean {
  return kind === "enum member" || kind === "union member";
}

/** Whether the name at a place is one that `import { A as B }` gave, and so belongs to that file alone. */
export function isLocalName({ kind, item }: SchemaSymbol, at: Span): boolean {
  return kind === "declaration" && textOf(at) !== item.name;
}

export function renameLocally(compiled: Compiled, symbol: SchemaSymbol, at: Span, name: string): Edit[] {
  return usesOf(compiled, symbol)
    .filter((span) => span.source === at.source && textOf(span) === textOf(at))
    .map((span) => ({ span, text: name }));
}

/** Renames a symbol throughout one schema, and pins its name on the wire. `home` is the file that declares it. */
export function rename(compiled: Compiled, home: CompiledFile, symbol: SchemaSymbol, name: string): Edit[] {
  const spelled = spellName(symbol, name) ?? name;
  // In a default, a bare `null` is the value null.
  const needsQuotes = symbol.kind === "enum member" && name === "null";
  const uses = usesOf(compiled, symbol)
    .filter((span) => !isLocalName(symbol, span))
    .map((span) => ({ span, text: needsQuotes || textOf(span).startsWith('"') ? JSON.stringify(name) : spelled }));
  const node = nodesAt(home, symbol.item.span.start).at(-1);
  const pins = node && "annotations" in node ? keepWireName(home, node, symbol, name) : [];
  return [{ span: symbol.item.span, text: spelled }, ...uses, ...pins, ...keepGrpcPaths(compiled, home, symbol)];
}

/** A gRPC path comes from the declared names, whatever `@name` says. An alias keeps the old one answered. */
function keepGrpcPaths(compiled: Compiled, home: CompiledFile, { kind, item, owner }: SchemaSymbol): Edit[] {
  if (owner.kind !== "service" || home.model.protoPackage === undefined) return [];
  const form = protoFormOf(partialSchema(compiled), "paths");
  return (kind === "method" ? [item] : owner.methods).flatMap((method) => {
    const path = form.methods.get(method)?.path;
    const node = nodesAt(home, method.span.start).at(-1);
    if (path === undefined || node === undefined) return [];
    // No wire name may start with `rpc.`, so `rpc_.` stands for it.
    const alias = path
      .slice(1)
      .replace("/", ".")
      .replace(/^rpc\./, "rpc_.");
    const isKept = [method.wireName, ...method.aliases].includes(alias);
    return isKept ? [] : insert(home, node.last.end, ` @alias(${JSON.stringify(alias)})`);
  });
}

function annotationOf({ annotations }: NamedNode, name: string): AnnotationNode | undefined {
  return annotations.find((node) => node.name.text === name);
}

function keepWireName(
  file: CompiledFile,
  node: Node & NamedNode,
  { kind, item, owner }: SchemaSymbol,
  name: string,
): Edit[] {
  /** `implied` is the name on the wire that the new name would give by itself. */
  const pin = (annotation: string, wireName: string, implied: string, after: number, more = ""): Edit[] => {
    const written = annotationOf(node, annotation);
    if (written === undefined) return [insert(file, after, ` @${annotation}(${JSON.stringify(wireName)})${more}`)];
    return wireName === implied ? [removeAnnotation(file, written)] : [];
  };
  if (kind === "field") {
    // ProtoJSON takes a field under its name in protobuf too.
    const protoName = usualFieldName(item.name);
    const pinsProto = file.model.protoPackage && protoName !== item.jsonName && !annotationOf(node, "proto");
    const more = pinsProto ? ` @proto(${JSON.stringify(protoName)})` : "";
    return pin("json", item.jsonName, name, node.last.end, more);
  }
  if (owner.kind !== "service") return [];
  if (kind === "method") {
    return pin("name", item.wireName, `${owner.wireName}.${name}`, node.last.end, inheritedAliases(node, item));
  }
  const beforeBrace = file.tree?.tokens[(bodyOf(node)?.open.index ?? 0) - 1] ?? node.name;
  return pin("name", owner.wireName, name, beforeBrace.end);
}

/** A method with `@name` no longer gets the aliases of its service, so they are written out. */
function inheritedAliases({ annotations }: NamedNode, { aliases }: Method): string {
  const own = annotations.flatMap((node) => (node.name.text === "alias" ? node.arguments : []));
  const lost = aliases.filter((alias) => !own.some(({ first }) => first.value === alias));
  return lost.length > 0 ? ` @alias(${lost.map((alias) => JSON.stringify(alias)).join(", ")})` : "";
}

/** A place that may name a symbol, in a statement that does not parse. A rename would miss it. */
export function unparsedUse({ files }: Compiled, { kind, item }: SchemaSymbol): Span | undefined {
  for (const file of kind === "declaration" || kind === "enum member" ? files : []) {
    const tokens = file.tree?.tokens ?? [];
    const isArgument = ({ index }: Token): boolean => ["(", "[", ","].includes(tokens[index - 1]?.text ?? "");
    const mayName = (token: Token): boolean =>
      kind === "declaration" ? token.text === item.name : token.value === item.name && isArgument(token);
    const token = tokens.find((one) => mayName(one) && isUnparsed(file, one));
    if (token) return spanIn(file, token);
  }
  return undefined;
}
