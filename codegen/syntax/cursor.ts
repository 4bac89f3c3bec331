import type { Comment, Token } from "./lexer.js";
import type { Range, Reporter } from "./reporter.js";

/** Abandons the statement at hand. Not an `Error`, since it needs no stack. */
export class Mistake {
  readonly at: Range;
  readonly message: string;
  readonly hint: string | undefined;

  constructor(at: Range, message: string, hint?: string) {
    this.at = at;
    this.message = message;
    this.hint = hint;
  }
}

/** The parser's place in a file's tokens. It knows where a statement may go on and where it has ended. */
export class Cursor {
  readonly report: Reporter;
  readonly tokens: readonly Token[];
  readonly brokenNames = new Set<string>();
  /** The doc comments that describe something. */
  readonly attachedDocs = new Set<Comment>();
  #index = 0;
  #indent = 0;
  #brackets = 0;

  constructor(report: Reporter, tokens: readonly Token[]) {
    this.report = report;
    this.tokens = tokens;
  }

  get token(): Token {
    return this.peek(0);
  }

  get previous(): Token {
    return this.peek(-1);
  }

  peek(ahead: number): Token {
    return this.tokens[Math.max(0, Math.min(this.#index + ahead, this.tokens.length - 1))] as Token;
  }

  next(): Token {
    const { token } = this;
    if (token.kind !== "end") this.#index++;
    return token;
  }

  beginStatement(): void {
    this.#indent = this.token.indent;
    this.#brackets = 0;
  }

  /** A statement goes on over a line end inside brackets, after a comma, or on a line that is indented deeper. */
  get continues(): boolean {
    const { startsLine, indent } = this.token;
    return !startsLine || this.#brackets > 0 || indent > this.#indent || this.previous.text === ",";
  }

  accept(text: string): Token | undefined {
    return this.token.text === text && this.continues ? this.next() : undefined;
  }

  expect(text: string, hint?: string): Token {
    if (this.token.text === text) return this.next();
    throw this.unexpected(`\`${text}\``, hint);
  }

  take(kind: Token["kind"], wanted: string, hint?: string): Token {
    if (this.token.kind === kind && this.continues) return this.next();
    throw this.unexpected(wanted, hint);
  }

  bracketed<Inner>(open: string, close: string, parse: () => Inner): Inner {
    this.expect(open);
    this.#brackets++;
    const inner = parse();
    this.expect(close);
    this.#brackets--;
    return inner;
  }

  unexpected(wanted: string, hint?: string): Mistake {
    const { token, previous } = this;
    if (token.kind !== "end" && !token.startsLine) {
      return new Mistake(token, `expected ${wanted}, found \`${token.text}\``, hint);
    }
    return new Mistake(
      { start: previous.end, end: previous.end },
      `expected ${wanted} after \`${previous.text}\``,
      hint,
    );
  }

  /** After a mistake, moves past the statement that begins at `first`, and past any braces that it opens. */
  skipStatement(first: Token, inBody: boolean): void {
    const failed = Math.max(this.#index, first.index + 1);
    let [braces, brackets] = [0, 0];
    for (this.#index = first.index; this.token.kind !== "end"; this.#index++) {
      const { text, startsLine, indent } = this.token;
      if (this.#index >= failed) {
        const outdented = startsLine && indent <= first.indent && !"{})".includes(text);
        if (outdented && (braces === 0 || startsDeclaration(this))) return;
        const separated = text === ";" || (text === "," && brackets <= 0 && this.peek(2).text === ":");
        const sibling = startsLine && brackets <= 0 && this.token.kind === "word" && text !== "throws";
        if (braces === 0 && (separated || sibling || (text === "}" && inBody))) return;
      }
      if (text === "{") braces++;
      else if (text === "}") braces = Math.max(0, braces - 1);
      else if ("([<".includes(text)) brackets++;
      else if (")]>".includes(text)) brackets--;
    }
  }
}

/** Keywords are contextual, so it takes the next tokens to tell a declaration from a member. */
export function startsDeclaration(cursor: Cursor): boolean {
  const [keyword, name, after] = [cursor.token.text, cursor.peek(1), cursor.peek(2).text];
  if (keyword === "import") return name.text === "{";
  if (name.kind !== "word" || name.startsLine) return false;
  if (keyword === "type" || keyword === "status") return after === "=";
  if (keyword === "annotation") return after === ":" || cursor.peek(2).startsLine;
  return ["message", "enum", "union", "service"].includes(keyword) && ["{", "@", "throws"].includes(after);
}
