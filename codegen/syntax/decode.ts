import type { Finding, Source } from "../model/finding.js";

export interface Decoded {
  /** Without a byte order mark, and with `\n` for every line ending. */
  readonly source: Source;
  /** Set when the bytes are not text that can be read without guessing. */
  readonly problem: Finding | undefined;
}

/** Reads UTF-8 or UTF-16. A legacy code page cannot be told from another, so it is refused. */
export function decodeSource(displayPath: string, content: string | Uint8Array): Decoded {
  if (typeof content === "string") return { source: { displayPath, text: normalize(content) }, problem: undefined };
  const encoding = detectEncoding(content);
  if (encoding === "utf-32") return refuse({ displayPath, text: "" }, 0, "this file is saved as UTF-32");
  try {
    return decodeSource(displayPath, new TextDecoder(encoding, { fatal: true }).decode(content));
  } catch {
    const text = normalize(new TextDecoder(encoding).decode(content));
    const offset = normalize(validPrefix(content, encoding)).length;
    const cause =
      encoding === "utf-8"
        ? "this is not valid UTF-8; the file may be saved in a legacy code page such as Windows-1252"
        : "this is not valid UTF-16";
    return refuse({ displayPath, text }, offset, cause);
  }
}

function normalize(text: string): string {
  return text.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
}

/** By the byte order mark, or else by the zero bytes that wide encodings put beside an ASCII character. */
function detectEncoding([first, second, third, fourth]: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" | "utf-32" {
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) return "utf-32";
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
  return "utf-8";
}

/** The text before the first bad byte. Searching for U+FFFD would not do, since a file may really hold one. */
function validPrefix(bytes: Uint8Array, encoding: string): string {
  let text = "";
  let [good, bad] = [0, bytes.length + 1];
  while (bad - good > 1) {
    const length = (good + bad) >>> 1;
    try {
      text = new TextDecoder(encoding, { fatal: true }).decode(bytes.subarray(0, length), { stream: true });
      good = length;
    } catch {
      bad = length;
    }
  }
  return text;
}

function refuse(source: Source, start: number, message: string): Decoded {
  const span = { source, start, end: Math.min(start + 1, source.text.length) };
  return { source, problem: { severity: "error", rule: "encoding", message, span, hint: "save the file as UTF-8" } };
}
