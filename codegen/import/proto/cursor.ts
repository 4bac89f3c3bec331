import type { Source, Span } from "../../model/finding.js";
import { InvalidProto } from "./invalid.js";
import { type Token, tokenize } from "./lexer.js";
import { integerOf } from "./literals.js";
import { type Statement, splitStatements } from "./statements.js";

/** A position among a file's tokens, which passes over white space and comments. */
export class Cursor {
  readonly statements: readonly Statement[];
  readonly #source: Source;
  readonly #tokens: readonly Token[];
  readonly #end: Token;
  readonly #statementSpans: ReadonlyMap<number, Span>;
  #index = 0;

  constructor(source: Source) {
    const tokens = tokenize(source.text);
    this.statements = splitStatements(source, tokens);
    this.#source = source;
    this.#tokens = tokens.filter(({ kind }) => kind !== "space" && kind !== "comment");
    this.#end = { kind: "end", text: "", start: source.text.trimEnd().length };
    this.#statementSpans = new Map(this.statements.map(({ span }) => [span.start, span]));
  }

  peek(ahead = 0): Token {
    return this.#tokens[this.#index + ahead] ?? this.#end;
  }

  next(): Token {
    const token = this.peek();
    this.#index++;
    return token;
  }

  /** Takes the next token if it is one of these. */
  accept<Text extends string>(...texts: Text[]): Text | undefined {
    const found = texts.find((text) => text === this.peek().text);
    if (found !== undefined) this.#index++;
    return found;
  }

  expect(text: string): void {
    if (!this.accept(text)) throw this.unexpected(`\`${text}\``);
  }

  word(wanted: string): string {
    if (this.peek().kind !== "word") throw this.unexpected(wanted);
    return this.next().text;
  }

  /** Words joined by dots, perhaps with one in front. */
  dottedName(wanted: string): string {
    let name = (this.accept(".") ?? "") + this.word(wanted);
    while (this.accept(".")) name += `.${this.word("a name after the dot")}`;
    return name;
  }

  integer(least: number, most: number): number {
    const first = this.peek();
    const sign = this.accept("-") ?? "";
    const value = this.peek().kind === "number" ? integerOf(sign + this.peek().text) : undefined;
    if (value === undefined) throw this.unexpected("a whole number");
    this.next();
    if (value >= least && value <= most) return Number(value);
    throw new InvalidProto(
      this.spanFrom(first),
      `this number must be ${value < least ? `at least ${least}` : `at most ${most}`}`,
    );
  }

  /** Reads `{ … }`, and gives `member` the span of each statement in it. */
  block(member: (span: Span) => void): void {
    this.expect("{");
    while (!this.accept("}")) {
      if (this.peek().kind === "end") throw this.unexpected("`}`");
      if (!this.accept(";")) member(this.statementSpan);
    }
  }

  /** The statement that starts here. */
  get statementSpan(): Span {
    return this.#statementSpans.get(this.peek().start) ?? this.#spanOf(this.peek());
  }

  /** From `first` to the last token taken. */
  spanFrom(first: Token): Span {
    return { ...this.#spanOf(this.peek(-1)), start: first.start };
  }

  unexpected(wanted: string): InvalidProto {
    const token = this.peek();
    const span = this.#spanOf(token);
    if (token.kind === "end") return new InvalidProto(span, `unexpected end of file; expected ${wanted}`);
    if (token.kind !== "unclosed") return new InvalidProto(span, `expected ${wanted}, found \`${token.text}\``);
    const what = token.text.startsWith("/*") ? "comment" : "string";
    return new InvalidProto({ ...span, end: span.start + 1 }, `this ${what} is never closed`);
  }

  #spanOf({ start, text }: Token): Span {
    return { source: this.#source, start, end: start + text.length };
  }
}
