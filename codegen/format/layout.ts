import type { Token } from "../syntax/lexer.js";
import type { Body, FileNode, ImportNode, Statement } from "../syntax/tree.js";
import { type Blank, Printer } from "./printer.js";

interface Node extends Statement {
  readonly kind: string;
  readonly body?: Body<Node> | undefined;
}

const tightBefore = new Set([":", "?", ",", "(", ")", "[", "]", "<", ">", "..", ".", "}"]);
const tightAfter = new Set(["(", "[", "<", "@", "..", "."]);

/** An empty line parts the package, the imports and the declarations. */
function groupOf(node: Node | undefined): string {
  return node?.kind === "import" || node?.kind === "package" ? node.kind : "declaration";
}

/** Walks a file's tokens in order, and decides from its tree where lines begin. */
export class Layout {
  readonly #printer = new Printer();
  readonly #tree: FileNode;
  readonly #source: string;
  readonly #numbers: ReadonlyMap<Token, number>;
  #index = 0;

  constructor(tree: FileNode, source: string, numbers: ReadonlyMap<Token, number>) {
    this.#tree = tree;
    this.#source = source;
    this.#numbers = numbers;
  }

  print(): string {
    let previous: Node | undefined;
    for (const node of this.#tree.statements) {
      const changesKind = groupOf(previous) !== groupOf(node);
      const apart = previous && (changesKind || this.#standsApart(previous) || this.#standsApart(node));
      this.#printer.line(this.#skipTo(node.first), 0, apart ? "always" : "keep");
      if (node.kind === "import") this.#import(node);
      else this.#statement(node, 0);
      previous = node;
    }
    this.#printer.close(this.#skipTo(this.#token(this.#tree.tokens.length - 1)), 0, "keep");
    return this.#printer.toString();
  }

  #standsApart(node: Node): boolean {
    return node.body !== undefined && (node.kind !== "status" || !this.#fitsOneLine(node, node.body));
  }

  /** An empty body does, and so does a status's one field where it was written so. */
  #fitsOneLine({ kind }: Node, { open, close, members }: Body<Node>): boolean {
    const [member, ...others] = members;
    if (member && (kind !== "status" || member.body || others.length > 0)) return false;
    if (!this.#source.slice(open.start, close.start).includes("\n")) return true;
    return !member && this.#tree.tokens.slice(open.index + 1, close.index + 1).every(({ comments }) => !comments[0]);
  }

  /** Everything after the statement's first token. */
  #statement(node: Node, depth: number): void {
    const { body } = node;
    this.#number(node.first);
    this.#through(body?.open ?? node.last, depth);
    if (body === undefined) return;
    const oneLine = this.#fitsOneLine(node, body);
    let blank: Blank = "never";
    for (const member of body.members) {
      if (oneLine) this.#printer.inline(this.#skipTo(member.first), " ", depth + 1);
      else this.#printer.line(this.#skipTo(member.first), depth + 1, blank);
      this.#statement(member, depth + 1);
      blank = "keep";
    }
    if (oneLine) this.#printer.inline(this.#skipTo(body.close), body.members.length > 0 ? " " : "", depth);
    else this.#printer.close(this.#skipTo(body.close), depth + 1, blank);
  }

  /** One name a line, if the author began a new line after the brace. */
  #import({ first, names, last }: ImportNode): void {
    const close = this.#token(last.index - 2);
    const tall = names[0]?.name.startsLine;
    this.#through(this.#token(first.index + 1), 0);
    for (const [index, { name, local }] of names.entries()) {
      if (tall) this.#printer.line(this.#skipTo(name), 1, "never");
      else this.#printer.inline(this.#skipTo(name), " ", 1);
      this.#through(local, 1);
      if (tall || index < names.length - 1) this.#printer.insert(",");
    }
    if (tall) this.#printer.close(this.#skipTo(close), 1, "never");
    else this.#printer.inline(this.#skipTo(close), " ", 0);
    this.#through(last, 0);
  }

  /** A line break before an annotation or `throws` is the author's choice; others are closed up. */
  #through(last: Token, depth: number): void {
    for (; this.#index <= last.index; this.#index++) {
      const [previous, token] = [this.#token(this.#index - 1), this.#token(this.#index)];
      const tight = tightAfter.has(previous.text) || (tightBefore.has(token.text) && !this.#opensType(token));
      if (token.startsLine && ["@", "throws"].includes(token.text)) this.#printer.line(token, depth + 1, "never");
      else this.#printer.inline(token, tight ? "" : " ", token.text === "{" ? depth : depth + 1);
      this.#number(token);
    }
  }

  /** Whether a token is the parenthesis of `(T | null)`, rather than that of a method or an annotation. */
  #opensType({ text, index }: Token): boolean {
    if (text !== "(") return false;
    const previous = this.#token(index - 1);
    return previous.kind === "symbol" || (previous.text === "stream" && this.#token(index - 2).kind === "symbol");
  }

  #number(token: Token): void {
    const number = this.#numbers.get(token);
    if (number !== undefined) this.#printer.insert(` = ${number}`);
  }

  /** Drops the separators before a token, and moves past it. */
  #skipTo(token: Token): Token {
    while (this.#index < token.index) this.#printer.drop(this.#token(this.#index++));
    this.#index++;
    return token;
  }

  #token(index: number): Token {
    return this.#tree.tokens[index] as Token;
  }
}
