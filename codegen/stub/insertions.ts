import { Node, type SourceFile } from "ts-morph";
import type { ImportView, Scope } from "../emit/scope.js";
import { template } from "../render/template.js";
import { type Holder, isClass, membersOf } from "./handlers.js";

interface Insertion {
  readonly at: number;
  readonly text: string;
}

const renderImports = template<{ imports: ImportView[] }>(new URL("./imports.ts.hbs", import.meta.url));

/** On the line after the last import, or else below a `#!` line, directives and comments that stand apart. */
export function importsInto(file: SourceFile, scope: Scope): Insertion {
  const text = file.getFullText();
  const lines = renderImports({ imports: scope.imports() });
  const isDirective = (node: Node): boolean =>
    Node.isExpressionStatement(node) && Node.isStringLiteral(node.getExpression());
  const last = file.getStatements().findLast((node) => Node.isImportDeclaration(node) || isDirective(node));
  if (last !== undefined) {
    const at = last.getTrailingCommentRanges().at(-1)?.getEnd() ?? last.getEnd();
    return { at, text: lines && `\n${/^[\r\n]|^$/.test(text.slice(at)) ? lines.trimEnd() : lines}` };
  }
  const first = file.getStatements()[0];
  const gaps = [...text.slice(0, first?.getStart(true) ?? 0).matchAll(/^#!.*\r?\n|(?<=\n)\r?\n/g)];
  const comments = first?.getLeadingCommentRanges() ?? [];
  const gap = gaps.findLast(({ index }) => !comments.some((range) => range.getPos() < index && index < range.getEnd()));
  const at = gap ? gap.index + gap[0].length : (/^#!.*\r?\n/.exec(text)?.[0].length ?? 0);
  return { at, text: lines && text !== "" ? `${lines}\n` : lines };
}

/** After everything that the holder has, comments included, and indented as it is. */
export function membersInto(holder: Holder, handlers: readonly string[]): Insertion[] {
  if (handlers.length === 0) return [];
  const text = holder.getSourceFile().getFullText();
  const indentAt = (at: number): string => /^[ \t]*/.exec(text.slice(text.lastIndexOf("\n", at) + 1))?.[0] ?? "";
  const last = membersOf(holder).at(-1);
  const outer = indentAt(holder.getStart());
  const unit =
    (last && indentAt(last.getStart()).slice(outer.length)) || /^(?:\t| {2,}(?![ *]))/m.exec(text)?.[0] || "  ";
  const comma = isClass(holder) ? "" : ",";
  const body = handlers
    .map((handler) => handler.trimEnd().replace(/^( {2})?/gm, (nested) => outer + unit + (nested && unit)) + comma)
    .join("\n\n");

  const close = holder.getEnd() - 1;
  const at = text.slice(0, close).trimEnd().length;
  const lineEnd = /^[ \t]*(?=\r?\n)/.exec(text.slice(at, close));
  const needsComma = last && !isClass(holder) && !holder.compilerNode.properties.hasTrailingComma;
  return [
    ...(needsComma ? [{ at: last.getEnd(), text: "," }] : []),
    { at: at + (lineEnd?.[0].length ?? 0), text: `${last ? "\n\n" : "\n"}${body}${lineEnd ? "" : `\n${outer}`}` },
  ];
}

export function insert(text: string, insertions: readonly Insertion[]): string {
  const lineEnd = text.includes("\r\n") ? "\r\n" : "\n";
  return insertions
    .toSorted((a, b) => a.at - b.at)
    .reduceRight(
      (result, { at, text }) => result.slice(0, at) + text.replaceAll("\n", lineEnd) + result.slice(at),
      text,
    );
}
