import { type Cursor, Mistake, startsDeclaration } from "./cursor.js";
import { habitHint, type Place } from "./habits.js";
import type { Token } from "./lexer.js";
import type { Body } from "./tree.js";

/** Enough of a statement to recognise a habit by, and little enough to keep the matching quick. */
const habitWindow = 200;

/** Parses one statement after another, carrying on after a mistake, up to the end of `owner`'s body or of the file. */
export function parseStatements<Node>(
  cursor: Cursor,
  place: Place,
  parse: (cursor: Cursor) => Node,
  owner?: Token,
): Pick<Body<Node>, "members" | "complete"> {
  const members: Node[] = [];
  let complete = true;
  for (;;) {
    while (isSeparator(cursor.token)) cursor.next();
    const first = cursor.token;
    if (first.kind === "end" || (owner && first.text === "}")) break;
    const nested = owner && startsDeclaration(cursor) && !["type", "status"].includes(first.text);
    if (owner && first.startsLine && first.indent <= owner.indent && startsDeclaration(cursor)) break;
    cursor.beginStatement();
    try {
      if (nested) throw new Mistake(first, "declarations cannot be nested", "move it to the top level of the file");
      const member = parse(cursor);
      expectEnd(cursor, place);
      members.push(member);
    } catch (mistake) {
      if (!(mistake instanceof Mistake)) throw mistake;
      complete = false;
      cursor.skipStatement(first, owner !== undefined);
      const skipped = cursor.tokens.slice(first.index, cursor.token.index);
      if (!owner || nested) noteBrokenNames(cursor, skipped);
      reportMistake(cursor, place, mistake, skipped);
    }
  }
  return { members, complete };
}

/** `{ … }`. `owner` is the first token of the statement that the body belongs to. */
export function parseBody<Node>(
  cursor: Cursor,
  owner: Token,
  place: Place,
  parse: (cursor: Cursor) => Node,
): Body<Node> {
  const open = cursor.expect("{");
  const { members, complete } = parseStatements(cursor, place, parse, owner);
  if (cursor.token.text === "}") return { open, close: cursor.next(), members, complete };
  // A string or comment that never ends has swallowed the brace, and is already reported.
  if (complete)
    cursor.report.error("syntax", open, "this `{` is never closed", { hint: "add `}` after the last member" });
  return { open, close: cursor.previous, members, complete: false };
}

function isSeparator({ text }: Token): boolean {
  return text === ";" || text === ",";
}

function expectEnd(cursor: Cursor, place: Place): void {
  const { token } = cursor;
  if (token.startsLine || token.kind === "end" || token.text === "}" || isSeparator(token)) return;
  if (cursor.previous.text === "}" && token.kind === "word") return;
  const isLate = cursor.previous.text === "}" && token.text === "@";
  const hint = isLate ? "an annotation comes before the opening brace" : undefined;
  throw cursor.unexpected(place === "file" ? "the end of the line" : "the end of the line, `;` or `,`", hint);
}

function noteBrokenNames(cursor: Cursor, skipped: readonly Token[]): void {
  const isImport = skipped[0]?.text === "import";
  for (const [index, { kind, text }] of skipped.entries()) {
    const declared = index < 3 || ["message", "enum", "union"].includes(skipped[index - 1]?.text ?? "");
    if (kind === "word" && (isImport || declared)) cursor.brokenNames.add(text);
  }
}

function reportMistake({ report }: Cursor, place: Place, mistake: Mistake, skipped: readonly Token[]): void {
  const { start = 0 } = skipped[0] ?? {};
  const { end = 0 } = skipped.at(-1) ?? {};
  const [line = ""] = report.source.text.slice(start, Math.min(end, start + habitWindow)).split("\n");
  const habit = habitHint(place, line);
  if (habit === undefined && skipped.some((token) => token.faulty && token.start <= mistake.at.start)) return;
  report.error("syntax", mistake.at, mistake.message, { hint: habit ?? mistake.hint });
}
