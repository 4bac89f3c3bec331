import { asString, fail, reported } from "./check.js";
import { asciiBytes, asciiText, LONG_TEXT } from "./long-text.js";

/** Absent in browsers. It is looked up once, because Node's global is a slow getter. */
export const NodeBuffer: BufferConstructor | undefined = globalThis.Buffer;
const utf8Slice: ((this: Uint8Array, start: number, end: number) => string) | undefined =
  NodeBuffer?.prototype.utf8Slice;
const latin1Slice: typeof utf8Slice = NodeBuffer?.prototype.latin1Slice;
const utf8Write: ((this: Uint8Array, text: string, start: number) => number) | undefined =
  NodeBuffer?.prototype.utf8Write;

export const utf8Encoder: InstanceType<typeof TextEncoder> = /* @__PURE__ */ new TextEncoder();
const decoder = /* @__PURE__ */ new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
/** An array of each short length, so that a flat string can be made from one in a single call. */
const codeUnits = /* @__PURE__ */ Array.from({ length: 65 }, (_, length) => Array.from({ length }, () => 0));

/** Throws `Invalid` for a lone surrogate, which an encoder would replace. */
export function encodeUtf8(text: string): Uint8Array {
  try {
    if (!NodeBuffer) return utf8Encoder.encode(asString(text));
    return asciiBytes(asString(text)) ?? NodeBuffer.from(text);
  } catch (error) {
    throw reported(error);
  }
}

/** Keeps a leading U+FEFF, and throws `Invalid` for bytes that are not UTF-8. */
export function decodeUtf8(bytes: Uint8Array): string {
  try {
    return textAt(bytes, 0, bytes.length);
  } catch (error) {
    throw reported(error);
  }
}

const lenientUtf8 = /* @__PURE__ */ new TextDecoder("utf-8", { ignoreBOM: true });

/** For names and messages, where bytes that are not UTF-8 should match nothing rather than fail. */
export function looseText(bytes: Uint8Array): string {
  return lenientUtf8.decode(bytes);
}

/** `decodeUtf8` for use inside a codec, where the path is still to be added. */
export function textAt(bytes: Uint8Array, start: number, count: number): string {
  // The engine wins early on ASCII and late on other text, and the first byte is a fair guess at which this is.
  const isShort = count <= 20 || (count < codeUnits.length && (bytes[start] as number) > 127);
  return (isShort ? shortTextAt(bytes, start, count) : undefined) ?? decodeAt(bytes, start, start + count);
}

/** Only where there is a `NodeBuffer`. */
export function latin1At(bytes: Uint8Array, start: number, end: number): string {
  return latin1Slice?.call(bytes, start, end) ?? "";
}

/** The map keys seen lately, each in a place that its bytes choose. */
const keys = /* @__PURE__ */ Array.from({ length: 256 }, () => "");
const LONGEST_KEPT_KEY = 32;

/** `textAt` for a map's key. Keys recur, and the engine is slow to take a string that is new to it as a property. */
export function keyAt(bytes: Uint8Array, start: number, count: number): string {
  if (count > LONGEST_KEPT_KEY) return textAt(bytes, start, count);
  let hash = 0;
  for (let index = 0; index < count; index++) hash = (hash * 31 + (bytes[start + index] as number)) & 255;
  const known = keys[hash] as string;
  let isSame = known.length === count;
  for (let index = 0; isSame && index < count; index++) isSame = known.charCodeAt(index) === bytes[start + index];
  if (isSame) return known;
  const text = textAt(bytes, start, count);
  // Only in ASCII does each character stand for the byte of the same number.
  if (text.length === count) keys[hash] = text;
  return text;
}

/** Returns nothing for bytes that it leaves to the engine, such as those that are not UTF-8. */
function shortTextAt(bytes: Uint8Array, start: number, count: number): string | undefined {
  const units = codeUnits[count] as number[];
  let bits = 0;
  for (let index = 0; index < count; index++) {
    const byte = bytes[start + index] as number;
    units[index] = byte;
    bits |= byte;
  }
  // A page would gain too little from this to be worth its size.
  const text = bits < 128 ? units : NodeBuffer && utf16Of(units);
  return text && String.fromCharCode.apply(null, text);
}

/** Overwrites `units`, which holds bytes at first. */
function utf16Of(units: number[]): number[] | undefined {
  let length = 0;
  for (let pos = 0; pos < units.length; ) {
    let code = units[pos++] as number;
    if (code > 127) {
      const more = code < 0xe0 ? 1 : code < 0xf0 ? 2 : 3;
      if (code < 0xc2 || code > 0xf4 || pos + more > units.length) return undefined;
      code &= 63 >> more;
      for (const stop = pos + more; pos < stop; pos++) {
        const byte = (units[pos] as number) ^ 0x80;
        if (byte > 63) return undefined;
        code = (code << 6) | byte;
      }
      if (more === 2 && (code < 0x800 || (code & 0xf800) === 0xd800)) return undefined;
      if (more === 3) {
        if (code < 0x10000 || code > 0x10ffff) return undefined;
        units[length++] = 0xd7c0 + (code >> 10);
        code = 0xdc00 | (code & 1023);
      }
    }
    units[length++] = code;
  }
  const text = codeUnits[length] as number[];
  for (let index = 0; index < length; index++) text[index] = units[index] as number;
  return text;
}

function decodeAt(bytes: Uint8Array, start: number, end: number): string {
  const ascii = NodeBuffer && end - start >= LONG_TEXT && asciiText(bytes.subarray(start, end));
  if (ascii) return ascii;
  // Node's own decoder takes half the time, but replaces bad bytes, so a replacement character needs a second look.
  const text = utf8Slice?.call(bytes, start, end);
  if (text !== undefined && !text.includes("\ufffd")) return text;
  try {
    return decoder.decode(bytes.subarray(start, end));
  } catch {
    fail("must be valid UTF-8");
  }
}

/** Writes well-formed text where there is room for it, and returns its size. */
export function putUtf8(bytes: Uint8Array, text: string, start: number): number {
  return utf8Write ? utf8Write.call(bytes, text, start) : utf8Encoder.encodeInto(text, bytes.subarray(start)).written;
}

/** Writes text from the index `from` on, refusing a lone surrogate, and returns where its bytes end. */
export function putCodePoints(bytes: Uint8Array, start: number, text: string, from: number): number {
  let pos = start;
  for (let index = from; index < text.length; index++) {
    let code = text.charCodeAt(index);
    if (code < 0x80) {
      bytes[pos++] = code;
      continue;
    }
    if (code < 0x800) bytes[pos++] = 0xc0 | (code >> 6);
    else {
      if ((code & 0xf800) !== 0xd800) bytes[pos++] = 0xe0 | (code >> 12);
      else {
        code = text.codePointAt(index++) as number;
        if (code < 0x10000) asString(text);
        bytes[pos++] = 0xf0 | (code >> 18);
        bytes[pos++] = 0x80 | ((code >> 12) & 63);
      }
      bytes[pos++] = 0x80 | ((code >> 6) & 63);
    }
    bytes[pos++] = 0x80 | (code & 63);
  }
  return pos;
}
