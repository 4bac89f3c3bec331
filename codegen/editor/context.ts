// What is being typed. It goes by tokens, since the statement at the cursor seldom parses.
import type { Token } from "../syntax/lexer.js";
import type { Range } from "../syntax/reporter.js";
import { indexAfter, type Place } from "./nodes.js";
import { lineAround } from "./positions.js";

export type Container = "file" | "import" | "message" | "oneof" | "enum" | "union" | "service";

export interface Context {
  readonly container: Container;
  /** The tokens of the statement so far, without the one that is being typed. */
  readonly statement: readonly Token[];
  /** The brackets of that statement that are still open, outermost first. */
  readonly brackets: readonly Token[];
  /** What a completion replaces: a word or number up to the cursor, or all that is between a string's quotes. */
  readonly range: Range;
  /** What is written of it before the cursor. */
  readonly typed: string;
  readonly inString: boolean;
  /** The first token of the declaration or import that the cursor is in or after. */
  readonly head: Token | undefined;
}

const containers = new Map<string, Container>([
  ["import", "import"],
  ["message", "message"],
  ["status", "message"],
  ["oneof", "oneof"],
  ["enum", "enum"],
  ["union", "union"],
  ["service", "service"],
]);

/** Undefined in a comment. */
export function contextAt({ file, offset }: Place): Context | undefined {
  const tokens = file.tree?.tokens ?? [];
  const index = indexAfter(tokens, offset);
  const next = tokens[index];
  if (next === undefined || next.comments.some((comment) => isInside(comment, offset))) return undefined;
  const current = [tokens[index - 1], next].find((token) => token && isBeingTyped(token, offset));
  const inString = current?.kind === "string";
  const start = current ? current.start + Number(inString) : offset;
  const end = inString ? current.end - Number(isClosed(current)) : offset;

  const count = current?.index ?? index;
  let first = count - 1;
  while (first > 0 && !startsTopLevel(tokens, first)) first--;
  const reader = new StatementReader();
  for (const token of tokens.slice(Math.max(0, first), count)) reader.read(token);
  const before = file.source.text.slice(lineAround(file.source, offset).start, current?.start ?? offset);
  if (before.trim() === "") reader.startLine(before.replaceAll("\t", "    ").length);
  return { ...reader.state(), range: { start, end }, typed: file.source.text.slice(start, offset), inString };
}

function isInside({ start, end, text }: Token["comments"][number], offset: number): boolean {
  return start < offset && (offset < end || (offset === end && (text.startsWith("//") || !text.endsWith("*/"))));
}

function isClosed({ text }: Token): boolean {
  return text.length > 1 && text.endsWith('"');
}

function isBeingTyped(token: Token, offset: number): boolean {
  if (token.kind === "symbol" || offset <= token.start) return false;
  return offset < token.end || (offset === token.end && !(token.kind === "string" && isClosed(token)));
}

/** A member may be called `message`, but then no name follows it. */
function startsTopLevel(tokens: readonly Token[], index: number): boolean {
  const [token, next] = [tokens[index], tokens[index + 1]];
  if (!token?.startsLine || next === undefined || next.startsLine) return false;
  if (token.text === "import") return next.text === "{";
  return next.kind === "word" && /^(?:message|enum|union|service|status|type|annotation|package)$/.test(token.text);
}

/** Follows tokens from the start of a declaration, and knows at each which statement it is in. */
class StatementReader {
  readonly #outer: Token[][] = [];
  #statement: Token[] = [];
  #brackets: Token[] = [];

  state(): Pick<Context, "container" | "statement" | "brackets" | "head"> {
    const owner = this.#outer.at(-1);
    const container = owner ? (containers.get(owner[0]?.text ?? "") ?? "message") : "file";
    return {
      container,
      statement: this.#statement,
      brackets: this.#brackets,
      head: (this.#outer[0] ?? this.#statement)[0],
    };
  }

  startLine(indent: number): void {
    const [first] = this.#statement;
    if (first && indent <= first.indent && this.#statement.at(-1)?.text !== ",") this.#end();
  }

  read(token: Token): void {
    const { text } = token;
    if (token.startsLine && text !== "{" && text !== ")") this.startLine(token.indent);
    const isValue = this.#brackets.length > 0 && (text === "{" || this.#statement.at(-1)?.text === "{");
    if (text === "{" && !isValue) {
      this.#outer.push(this.#statement);
      this.#end();
    } else if (text === "}" && !isValue) {
      const owner = this.#outer.pop();
      this.#end();
      if (owner?.[0]?.text === "import") this.#statement = [...owner, token];
    } else if (text === ";" || (text === "," && this.#brackets.length === 0 && !this.#isInList())) {
      this.#end();
    } else {
      this.#statement.push(token);
      if (["(", "[", "<"].includes(text)) this.#brackets.push(token);
      else if ([")", "]", ">"].includes(text)) this.#brackets.pop();
    }
  }

  #isInList(): boolean {
    const [first, second] = this.#statement;
    if (first?.text === "reserved" && second?.kind !== "symbol") return true;
    return this.#statement.findLast(({ text }) => ["throws", "@", ":"].includes(text))?.text === "throws";
  }

  #end(): void {
    this.#statement = [];
    this.#brackets = [];
  }
}
