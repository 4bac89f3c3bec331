// Finds the parts of JSON text as they were written, which `JSON.parse` forgets: a large id must be echoed exactly.
import { endOfString } from "../../codec/json.js";
import { asciiBytes } from "../../codec/long-text.js";
import { NodeBuffer, utf8Encoder } from "../../codec/utf8.js";

/**
 * The texts inside an array, or an object's keys and values in turn. It stops once it has more than `most`, and gives
 * nothing if the brackets do not close at the end. The parts themselves are not checked.
 */
export function partsOf(text: string, most = Infinity): string[] | undefined {
  const parts: string[] = [];
  let depth = 0;
  let start = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === 0x22) {
      index = endOfString(text, index);
    } else if (code === 0x5b || code === 0x7b) {
      if (depth++ === 0) start = index + 1;
    } else if (code === 0x5d || code === 0x7d) {
      if (--depth > 0) continue;
      const last = text.slice(start, index).trim();
      if (last !== "" || parts.length > 0) parts.push(last);
      return text.slice(index + 1).trim() === "" ? parts : undefined;
    } else if (depth === 1 && (code === 0x2c || code === 0x3a)) {
      if (parts.push(text.slice(start, index).trim()) > most) return parts;
      start = index + 1;
    }
  }
  return undefined;
}

/** The text of an object's member. As with `JSON.parse`, the last of that name counts. */
export function memberOf(text: string, name: string): string | undefined {
  const parts = partsOf(text) ?? [];
  const quoted = `"${name}"`;
  for (let index = parts.length - 2; index >= 0; index -= 2) {
    const key = parts[index] as string;
    if (key === quoted || (key.includes("\\") && JSON.parse(key) === name)) return parts[index + 1];
  }
  return undefined;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Windows tools start text with one. */
export function withoutByteOrderMark(text: string): string {
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

/** JSON has line breaks only between its tokens, where a framing by lines cannot have them. */
export function onOneLine(text: string): string {
  return text.replace(/[\r\n]/g, " ").trim();
}

/** Whether a `Content-Type` names a charset other than UTF-8. */
export function namesOtherCharset(contentType: string): boolean {
  return /;\s*charset=(?!"?utf-?8"?\s*(;|$))/i.test(contentType);
}

export function utf8Length(text: string): number {
  if (!NodeBuffer) return utf8Encoder.encode(text).length;
  return asciiBytes(text)?.length ?? NodeBuffer.byteLength(text);
}
