import type { Cursor } from "./cursor.js";
import type { Comment } from "./lexer.js";

function isDoc({ text }: Comment): boolean {
  return text.startsWith("///") && !text.startsWith("////");
}

/** The `///` lines above the cursor's token. One that trails the line before belongs to no one. */
export function takeDoc(cursor: Cursor): string | undefined {
  const { token, previous } = cursor;
  let ownLine = token.index === 0 || previous.text === "{";
  const lines: string[] = [];
  for (const comment of token.comments) {
    ownLine ||= comment.newlines > 0;
    if (!ownLine || !isDoc(comment)) continue;
    cursor.attachedDocs.add(comment);
    lines.push(comment.text.replace(/^\/\/\/\s?/, "").trimEnd());
  }
  const nearest = token.comments.at(-1);
  if (ownLine && lines.length === 0 && token.newlines < 2 && nearest && /^\/\*\*\s/.test(nearest.text)) {
    cursor.report.warning("stray-doc", nearest, "a `/** */` comment does not reach the generated code", {
      hint: "start each line of a doc comment with `///`, or a plain comment with `/*`",
    });
  }
  return lines.join("\n").replace(/^\n+/, "").trimEnd() || undefined;
}

export function reportStrayDocs({ tokens, attachedDocs, report }: Cursor): void {
  for (const token of tokens) {
    const stray = token.comments.find((comment) => isDoc(comment) && !attachedDocs.has(comment));
    if (stray === undefined) continue;
    report.warning("stray-doc", stray, "this doc comment describes nothing", {
      hint: "put it on the line above a declaration or member, or make it a plain `//` comment",
    });
  }
}
