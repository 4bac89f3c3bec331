import type { JsonValue } from "../../../runtime/codec/codec.js";
import type { Named } from "../../model/model.js";

/** A run of text, with the style that it is shown in and the place that it links to. */
export interface Token {
  readonly text: string;
  readonly style?: string;
  readonly id?: string;
}

export interface Prose {
  readonly paragraphs: readonly { readonly keepLines: boolean; readonly tokens: readonly Token[] }[];
  readonly deprecated: { readonly reason: string } | undefined;
}

/** A doc comment is plain text. Only blank lines, lists, indentation and `code` are given a look. */
export function proseOf({ doc, deprecated }: Named): Prose {
  const paragraphs = (doc ?? "").split(/\n\s*\n/).filter((paragraph) => paragraph.trim() !== "");
  return {
    paragraphs: paragraphs.map((paragraph) => ({
      keepLines: /^(?:\s|[-*] |\d+\. |```)/m.test(paragraph),
      tokens: paragraph
        .split(/`([^`\n]+)`/)
        .map((text, index) => (index % 2 === 1 ? { text, style: "code" } : { text })),
    })),
    deprecated: deprecated === undefined ? undefined : { reason: deprecated },
  };
}

export function firstSentence({ doc = "" }: Named): string {
  return doc.split(/(?<=[.!?])\s|\n\s*\n/, 1)[0]?.replaceAll("`", "") ?? "";
}

export function jsonTokens(value: JsonValue): Token[] {
  const parts = JSON.stringify(value, undefined, 2).split(/("(?:[^"\\]|\\.)*"|[\w.+-]+)/s);
  return parts.map((text, index) => {
    if (index % 2 === 0) return { text };
    if (parts[index + 1]?.startsWith(":")) return { text, style: "key" };
    return { text, style: text.startsWith('"') ? "text" : "literal" };
  });
}
