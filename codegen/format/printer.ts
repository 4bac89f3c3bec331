import type { Comment, Token } from "../syntax/lexer.js";

/** Whether an empty line comes first: as in the source, never, or always. */
export type Blank = "keep" | "never" | "always";

/** Writes tokens with the layout it is told, and every comment between the same two tokens as before. */
export class Printer {
  readonly #parts: string[] = [];
  /** The comments of dropped tokens, which go before the next token written. */
  readonly #carried: Comment[] = [];
  #inLineComment = false;

  toString(): string {
    return this.#parts.length === 0 ? "" : `${this.#parts.join("")}\n`;
  }

  /** Adds text that the source does not have. */
  insert(text: string): void {
    this.#parts.push(text);
  }

  drop(token: Token): void {
    for (const comment of token.comments) this.#carried.push(comment);
  }

  /** Writes a token on the current line, unless a comment forces it onto the next, at `depth`. */
  inline(token: Token, gap: "" | " ", depth: number): void {
    const comments = this.#takeComments(token);
    let broken = false;
    for (const comment of comments) {
      const breaks = this.#inLineComment || comment.newlines > 0;
      if (breaks) this.#newLine(depth, false);
      else this.#parts.push(" ");
      broken ||= breaks;
      this.#comment(comment, depth);
    }
    if (this.#inLineComment || (broken && token.newlines > 0)) this.#newLine(depth, false);
    else this.#parts.push(comments.length > 0 && !/^[,:)\]>]$/.test(token.text) ? " " : gap);
    this.#parts.push(token.text);
  }

  /** Starts a line with a token. */
  line(token: Token, depth: number, blank: Blank): void {
    // In `a; /* about b */ b` the comment moves to the new line with its token.
    const led = this.#commentLines(token, depth, blank, token.startsLine ? undefined : token.comments[0]);
    if (led && token.newlines === 0 && !this.#inLineComment) this.#parts.push(" ");
    else this.#newLine(depth, isBlank(led ? "keep" : blank, token.newlines));
    this.#parts.push(token.text);
  }

  /** Writes the comments before a closing token as if they were members, and then the token one level out. */
  close(token: Token, depth: number, blank: Blank): void {
    this.#commentLines(token, depth, blank, undefined);
    if (token.kind === "end") return;
    this.#newLine(depth - 1, false);
    this.#parts.push(token.text);
  }

  /** Whether any comment went on a new line, rather than trailing the current one. */
  #commentLines(token: Token, depth: number, blank: Blank, leader: Comment | undefined): boolean {
    let led = false;
    for (const comment of this.#takeComments(token)) {
      if (comment.newlines > 0 || comment === leader || this.#inLineComment || this.#parts.length === 0) {
        this.#newLine(depth, isBlank(led ? "keep" : blank, comment.newlines));
        led = true;
      } else {
        this.#parts.push(" ");
      }
      this.#comment(comment, depth);
    }
    return led;
  }

  #takeComments(token: Token): readonly Comment[] {
    return this.#carried.length === 0 ? token.comments : this.#carried.splice(0).concat(token.comments);
  }

  #comment({ text }: Comment, depth: number): void {
    const [first, ...rest] = text.split("\n").map((line) => line.trimEnd());
    // Only a column of stars is moved; any other layout inside a comment may mean something.
    const starred = rest.every((line) => line.trimStart().startsWith("*"));
    const lines = starred ? rest.map((line) => `${"  ".repeat(depth)} ${line.trimStart()}`) : rest;
    this.#parts.push([first, ...lines].join("\n"));
    this.#inLineComment = text.startsWith("//");
  }

  #newLine(depth: number, blank: boolean): void {
    if (this.#parts.length > 0) this.#parts.push(blank ? "\n\n" : "\n", "  ".repeat(depth));
    this.#inLineComment = false;
  }
}

function isBlank(blank: Blank, newlines: number): boolean {
  return blank === "always" || (blank === "keep" && newlines > 1);
}
