// What a name stands for, and where else it is written.
import type { Compiled, CompiledFile } from "../compile.js";
import { statusBody } from "../model/declarations.js";
import type { Span } from "../model/finding.js";
import type { Declaration, EnumMember, Field, Method, Oneof, UnionMember } from "../model/model.js";
import { fileWith, nameAt, nodesAt, type Place, spanIn, touches } from "./nodes.js";

/** Something with a name. A declaration is its own `owner`. */
export type SchemaSymbol = { readonly owner: Declaration } & (
  | { readonly kind: "declaration"; readonly item: Declaration }
  | { readonly kind: "field"; readonly item: Field }
  | { readonly kind: "oneof"; readonly item: Oneof }
  | { readonly kind: "enum member"; readonly item: EnumMember }
  | { readonly kind: "union member"; readonly item: UnionMember }
  | { readonly kind: "method"; readonly item: Method }
);

/** A declaration and each of its members. */
export function symbolsOf(owner: Declaration): SchemaSymbol[] {
  return [{ kind: "declaration", item: owner, owner }, ...membersOf(owner)];
}

function membersOf(owner: Declaration): SchemaSymbol[] {
  if (owner.kind === "enum") return owner.members.map((item) => ({ kind: "enum member", item, owner }));
  if (owner.kind === "union") return owner.members.map((item) => ({ kind: "union member", item, owner }));
  if (owner.kind === "service") return owner.methods.map((item) => ({ kind: "method", item, owner }));
  const members = (owner.kind === "message" ? owner : statusBody(owner))?.members ?? [];
  return members
    .flatMap((member): (Field | Oneof)[] => (member.kind === "oneof" ? [member, ...member.fields] : [member]))
    .map((item) => (item.kind === "oneof" ? { kind: "oneof", item, owner } : { kind: "field", item, owner }));
}

/** The symbol whose own name is written at an offset. */
export function declaredAt({ model }: CompiledFile, offset: number): SchemaSymbol | undefined {
  const owner = model.declarations.findLast(({ span }) => span.start <= offset);
  return owner && symbolsOf(owner).find(({ item }) => touches(item.span, offset));
}

/** The symbol that is declared or named at a place, and the name as it is written there. */
export function symbolAt({ compiled, file, offset }: Place): { symbol: SchemaSymbol; span: Span } | undefined {
  const declared = declaredAt(file, offset);
  if (declared) return { symbol: declared, span: declared.item.span };
  const reference = compiled.references.at(file.source, offset);
  const home = reference && fileWith(compiled, reference.target.span.source);
  const symbol = reference && home && declaredAt(home, reference.target.span.start);
  return reference && symbol && { symbol, span: reference.span };
}

/** Every place that names a symbol, without its declaration. */
export function usesOf({ references }: Compiled, { kind, item }: SchemaSymbol): Span[] {
  return kind === "declaration" || kind === "enum member" ? references.to(item).map(({ span }) => span) : [];
}

/** The file that the path of an import leads to, and that path. */
export function importedAt({ compiled, file, offset }: Place): { target: CompiledFile; span: Span } | undefined {
  const [node] = nodesAt(file, offset);
  if (node?.kind !== "import" || nameAt(file, offset) !== node.from) return undefined;
  const path = file.importedPath(node);
  const target = compiled.files.find(({ model }) => model.path === path);
  return target && { target, span: spanIn(file, node.from) };
}
