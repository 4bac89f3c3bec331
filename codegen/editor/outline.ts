// The structure of a file: its outline, its folds, and its symbols for a search.
import { type DocumentSymbol, type FoldingRange, FoldingRangeKind, SymbolKind, SymbolTag } from "vscode-languageserver";
import { rangeOf } from "../check/scope.js";
import type { CompiledFile } from "../compile.js";
import type { Range } from "../syntax/reporter.js";
import { bodyOf, type Node, spanIn } from "./nodes.js";
import { toPosition, toRange } from "./positions.js";
import type { SchemaSymbol } from "./symbols.js";

const kinds: Readonly<Record<Extract<Node, { name: unknown }>["kind"], SymbolKind>> = {
  alias: SymbolKind.TypeParameter,
  enum: SymbolKind.Enum,
  message: SymbolKind.Struct,
  union: SymbolKind.Struct,
  status: SymbolKind.Event,
  service: SymbolKind.Interface,
  annotation: SymbolKind.Function,
  field: SymbolKind.Field,
  oneof: SymbolKind.Object,
  member: SymbolKind.EnumMember,
  rpc: SymbolKind.Method,
  notify: SymbolKind.Method,
};

export function kindOf({ kind, owner }: SchemaSymbol): SymbolKind {
  if (kind === "declaration") return kinds[owner.kind];
  return kinds[
    ({ field: "field", oneof: "oneof", "enum member": "member", "union member": "field", method: "rpc" } as const)[kind]
  ];
}

export function outline(file: CompiledFile, nodes: readonly Node[] = file.tree?.statements ?? []): DocumentSymbol[] {
  return nodes.flatMap((node) => {
    if (!("name" in node)) return [];
    const body = bodyOf(node);
    const end = node.annotations[0]?.first.start ?? body?.open.start ?? node.last.end;
    const detail = file.source.text
      .slice(node.name.end, end)
      .replace(/\s+/g, " ")
      .replace(/^ ?[:=]/, "")
      .trim();
    return {
      // Editors refuse a blank name, which a quoted member may have.
      name: node.name.value.trim() || node.name.text,
      detail,
      kind: kinds[node.kind],
      ...(node.annotations.some(({ name }) => name.text === "deprecated") && { tags: [SymbolTag.Deprecated] }),
      range: toRange(spanIn(file, rangeOf(node))),
      selectionRange: toRange(spanIn(file, node.name)),
      children: outline(file, body?.members ?? []),
    };
  });
}

export function folds({ source, tree }: CompiledFile): FoldingRange[] {
  const found: FoldingRange[] = [];
  const add = ({ start, end }: Range, kind?: FoldingRangeKind, linesLeft = 0): void => {
    const [startLine, endLine] = [toPosition(source, start).line, toPosition(source, end).line - linesLeft];
    if (startLine < endLine) found.push({ startLine, endLine, ...(kind && { kind }) });
  };
  const visit = (node: Node): void => {
    const body = bodyOf(node);
    if (body) add({ start: body.open.start, end: body.close.end }, undefined, Number(body.close.text === "}"));
    body?.members.forEach(visit);
  };
  const statements = tree?.statements ?? [];
  statements.forEach(visit);

  const isImport = (node: Node | undefined): boolean => node?.kind === "import";
  for (const [first, last] of runs(statements, (node, previous) => isImport(node) && isImport(previous))) {
    if (isImport(first)) add({ start: first.first.start, end: last.last.end }, FoldingRangeKind.Imports);
  }
  for (const { comments, index } of tree?.tokens ?? []) {
    const ownLines = comments.filter(({ newlines }) => newlines > 0 || index === 0);
    for (const [{ start }, { end }] of runs(ownLines, ({ newlines }) => newlines < 2))
      add({ start, end }, FoldingRangeKind.Comment);
  }
  return found.sort((one, other) => one.startLine - other.startLine);
}

/** The first and last of each run of neighbours that belong together. */
function runs<Item>(items: readonly Item[], joins: (item: Item, previous: Item) => boolean): [Item, Item][] {
  const found: [Item, Item][] = [];
  for (const item of items) {
    const run = found.at(-1);
    if (run && joins(item, run[1])) run[1] = item;
    else found.push([item, item]);
  }
  return found;
}
