// Finding things in a syntax tree by their place.
import type { Compiled, CompiledFile } from "../compile.js";
import type { Source, Span } from "../model/finding.js";
import type { Token } from "../syntax/lexer.js";
import type { Range } from "../syntax/reporter.js";
import type {
  Body,
  EnumMemberNode,
  FieldNode,
  MethodNode,
  OneofNode,
  ReservedNode,
  TopLevelNode,
} from "../syntax/tree.js";

/** Where a request was made. */
export interface Place {
  readonly compiled: Compiled;
  readonly file: CompiledFile;
  readonly offset: number;
}

export type MemberNode = FieldNode | OneofNode | EnumMemberNode | MethodNode | ReservedNode;
export type Node = TopLevelNode | MemberNode;

export function fileWith({ files }: Compiled, source: Source): CompiledFile | undefined {
  return files.find((file) => file.source === source);
}

export function spanIn({ source }: CompiledFile, { start, end }: Range): Span {
  return { source, start, end };
}

export function touches({ start, end }: Range, offset: number): boolean {
  return start <= offset && offset <= end;
}

export function bodyOf(node: Node): Body<MemberNode> | undefined {
  return "body" in node ? node.body : undefined;
}

/** The statements that hold an offset, outermost first. */
export function nodesAt({ tree }: CompiledFile, offset: number): Node[] {
  const found: Node[] = [];
  for (let nodes: readonly Node[] | undefined = tree?.statements; nodes; ) {
    const node: Node | undefined = nodes.findLast(({ first, last }) => first.start <= offset && offset <= last.end);
    if (node) found.push(node);
    nodes = node && bodyOf(node)?.members;
  }
  return found;
}

/** The members of a body, with those of its oneofs in their place. */
export function flatMembersOf(node: Node): MemberNode[] {
  return (bodyOf(node)?.members ?? []).flatMap((member) => (member.kind === "oneof" ? member.body.members : member));
}

/** The index of the first token that ends after an offset. The last token, which is empty, counts as one. */
export function indexAfter(tokens: readonly Token[], offset: number): number {
  let [low, high] = [0, tokens.length - 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((tokens[middle] as Token).end > offset) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The word or string that holds an offset, or ends at it. */
export function nameAt({ tree }: CompiledFile, offset: number): Token | undefined {
  const tokens = tree?.tokens ?? [];
  const index = indexAfter(tokens, offset);
  return [tokens[index], tokens[index - 1]].find(
    (token) => (token?.kind === "word" || token?.kind === "string") && touches(token, offset),
  );
}

/** Whether a token lies in a statement that did not parse, so that nothing is known of its meaning. */
export function isUnparsed(file: CompiledFile, token: Token): boolean {
  const node = nodesAt(file, token.start).at(-1);
  return node === undefined || token.index > (bodyOf(node)?.open.index ?? Number.POSITIVE_INFINITY);
}
