import { Lexer, type MarkedToken } from "marked";
import type { JsonValue } from "../../../runtime/codec/codec.js";
import type { Named } from "../../model/model.js";

/** A run of text, with the style that it is shown in and the place that it links to. */
export interface Token {
  readonly text: string;
  readonly style?: string;
  readonly id?: string;
}

/** A run of a doc comment. */
interface Span {
  readonly text: string;
  readonly code?: boolean;
  readonly em?: boolean;
  readonly strong?: boolean;
  readonly href?: string;
}

/** Any other scheme could run a script, and the page stands alone, so a relative link would lead nowhere. */
const SAFE_LINK = /^(https?:\/\/|mailto:|#)/i;

export interface Prose {
  readonly paragraphs: readonly { readonly keepLines: boolean; readonly spans: readonly Span[] }[];
  readonly deprecated: { readonly reason: string } | undefined;
}

/** Blank lines, lists and indentation are kept, and of Markdown, `code`, emphasis and links. HTML stays text. */
export function proseOf({ doc, deprecated }: Named): Prose {
  const paragraphs = (doc ?? "").split(/\n\s*\n/).filter((paragraph) => paragraph.trim() !== "");
  return {
    paragraphs: paragraphs.map((paragraph) => ({
      keepLines: /^(?:\s|[-*] |\d+\. |```)/m.test(paragraph),
      spans:
        /^( {4}|\t|```)/m.test(paragraph) && !/^\s*([-*]|\d+\.) /.test(paragraph)
          ? verbatim(paragraph)
          : spansOf(paragraph),
    })),
    deprecated: deprecated === undefined ? undefined : { reason: deprecated },
  };
}

/** In a block of code, `*` and `_` mean themselves. */
function verbatim(paragraph: string): Span[] {
  return paragraph.split(/`([^`\n]+)`/).map((text, index) => ({ text, code: index % 2 === 1 }));
}

function spansOf(markdown: string): Span[] {
  const flatten = (tokens: readonly unknown[], look: Omit<Span, "text">): Span[] =>
    (tokens as MarkedToken[]).flatMap((token) => {
      if (token.type === "em" || token.type === "strong") return flatten(token.tokens, { ...look, [token.type]: true });
      if (token.type === "link" && SAFE_LINK.test(token.href))
        return flatten(token.tokens, { ...look, href: token.href });
      if (token.type === "codespan") return { ...look, text: token.text, code: true };
      return { ...look, text: token.type === "escape" ? token.text : token.raw };
    });
  return flatten(Lexer.lexInline(markdown), {});
}

export function firstSentence({ doc = "" }: Named): string {
  const [sentence = ""] = doc.split(/(?<=[.!?])\s|\n\s*\n/, 1);
  return spansOf(sentence)
    .map(({ text }) => text)
    .join("");
}

export function jsonTokens(value: JsonValue): Token[] {
  const parts = JSON.stringify(value, undefined, 2).split(/("(?:[^"\\]|\\.)*"|[\w.+-]+)/s);
  return parts.map((text, index) => {
    if (index % 2 === 0) return { text };
    if (parts[index + 1]?.startsWith(":")) return { text, style: "key" };
    return { text, style: text.startsWith('"') ? "text" : "literal" };
  });
}
