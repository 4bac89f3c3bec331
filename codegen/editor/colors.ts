// Semantic tokens, which colour a file in an editor that reads no TextMate grammar.
import type { SemanticTokens, SemanticTokensLegend } from "vscode-languageserver";
import type { CompiledFile } from "../compile.js";
import { isScalarName } from "../model/scalars.js";
import type { Token } from "../syntax/lexer.js";
import type { Range } from "../syntax/reporter.js";
import type { FileNode, TypeNode, ValueNode } from "../syntax/tree.js";
import { bodyOf, type Node } from "./nodes.js";
import { toPosition } from "./positions.js";

const roles = [
  "comment",
  "string",
  "number",
  "keyword",
  "namespace",
  "type",
  "property",
  "enumMember",
  "method",
  "decorator",
] as const;

export type Role = (typeof roles)[number];

export const legend: SemanticTokensLegend = { tokenTypes: [...roles], tokenModifiers: ["defaultLibrary"] };

/** What each word of a file is. Those of statements that do not parse are left out. */
export function wordRoles({ statements, tokens }: FileNode): Map<Token, Role> {
  const found = new Map<Token, Role>();
  const mark = (role: Role, ...some: (Token | undefined)[]): void => {
    for (const token of some) if (token) found.set(token, role);
  };
  const markType = (node: TypeNode | undefined): void => {
    const parts = node ? tokens.slice(node.first.index, node.last.index + 1) : [];
    for (const token of parts) if (token.kind === "word") mark("type", token);
  };
  const markValue = ({ kind, first, items }: ValueNode): void => {
    if (kind === "word") mark(/^(?:true|false|null)$/.test(first.text) ? "keyword" : "enumMember", first);
    items.forEach(markValue);
  };
  const visit = (node: Node): void => {
    if (node.kind !== "field" && node.kind !== "member") mark("keyword", node.first);
    if (node.kind === "package") for (const part of node.parts) mark("namespace", part);
    if (node.kind === "import") {
      mark("keyword", tokens[node.from.index - 1]);
      for (const { name, local } of node.names) {
        mark("type", name, local);
        if (local !== name) mark("keyword", tokens[name.index + 1]);
      }
    }
    if (!("name" in node)) return;
    const own = {
      field: "property",
      oneof: "property",
      member: "enumMember",
      rpc: "method",
      notify: "method",
    } as const;
    mark(node.kind in own ? own[node.kind as keyof typeof own] : "type", node.name);
    if ("type" in node) markType(node.type);
    for (const payload of "request" in node ? [node.request, node.response] : []) {
      mark("keyword", payload?.stream);
      markType(payload?.type);
    }
    if ("throws" in node && node.throws[0]) mark("keyword", tokens[node.throws[0].index - 1]);
    for (const status of "throws" in node ? node.throws : []) mark("type", status);
    for (const annotation of node.annotations) {
      mark("decorator", annotation.first, annotation.name);
      annotation.arguments.forEach(markValue);
    }
    bodyOf(node)?.members.forEach(visit);
  };
  statements.forEach(visit);
  return found;
}

export function semanticTokens({ source, tree }: CompiledFile): SemanticTokens {
  const data: number[] = [];
  let last = { line: 0, character: 0 };
  const add = ({ start, end }: Range, role: Role, isBuiltIn = false): void => {
    if (start === end) return;
    const at = toPosition(source, start);
    const step = at.character - (at.line === last.line ? last.character : 0);
    data.push(at.line - last.line, step, end - start, roles.indexOf(role), Number(isBuiltIn));
    last = at;
  };
  const words = tree && wordRoles(tree);
  for (const token of tree?.tokens ?? []) {
    for (const comment of token.comments) {
      // Not every editor takes a token of several lines.
      let { start } = comment;
      for (const line of comment.text.split("\n")) {
        add({ start, end: start + line.length }, "comment");
        start += line.length + 1;
      }
    }
    const role = token.kind === "string" || token.kind === "number" ? token.kind : words?.get(token);
    if (role) add(token, role, role === "type" && (isScalarName(token.text) || /^(?:map|null)$/.test(token.text)));
  }
  return { data };
}
