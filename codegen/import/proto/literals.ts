import { isUtf8 } from "node:buffer";
import { InvalidProto } from "./invalid.js";
import type { Constant } from "./tree.js";

/** Decimal, octal or hexadecimal. buf also takes an exponent, as in `1e3`. */
export function integerOf(text: string): bigint | undefined {
  const digits = text.replace(/^-/, "");
  const sign = digits === text ? 1n : -1n;
  if (/^0x[\da-f]+$/i.test(digits)) return sign * BigInt(digits);
  if (/^0[0-7]+$/.test(digits)) return sign * BigInt(`0o${digits}`);
  const [, whole, exponent = "0"] = /^(0|[1-9]\d*)(?:e\+?0*(\d{1,3}))?$/i.exec(digits) ?? [];
  return whole === undefined ? undefined : sign * BigInt(whole) * 10n ** BigInt(exponent);
}

export function floatOf(text: string): number | undefined {
  const digits = text.replace(/^-/, "");
  const sign = digits === text ? 1 : -1;
  if (/^inf(?:inity)?$/i.test(digits)) return sign * Number.POSITIVE_INFINITY;
  if (/^nan$/i.test(digits)) return Number.NaN;
  const integer = integerOf(digits);
  if (integer !== undefined) return sign * Number(integer);
  return /^(?!0\d+$)(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i.test(digits) ? sign * Number(digits) : undefined;
}

const escapedByLetter = new Map(
  Object.entries({ a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" }).concat(
    [..."\\'\"?"].map((character) => [character, character]),
  ),
);
const runs = /[^\\]+|\\(?:([0-7]{1,3})|[xX]([\da-fA-F]{1,2})|U([\da-fA-F]{8}))|((?:\\u[\da-fA-F]{4})+)|\\(.)/gs;

export function bytesOf(constant: Constant): Buffer {
  const { span } = constant;
  if (constant.kind !== "string") throw new InvalidProto(span, "expected a string");
  const decode = ([run, octal, hex, codePoint, units, letter]: RegExpMatchArray): Buffer => {
    if (octal !== undefined) return Buffer.of(Number.parseInt(octal, 8));
    if (hex !== undefined) return Buffer.of(Number.parseInt(hex, 16));
    let text: string | undefined = run;
    if (letter !== undefined) text = escapedByLetter.get(letter);
    if (units !== undefined) text = JSON.parse(`"${units}"`);
    if (codePoint !== undefined) {
      const point = Number.parseInt(codePoint, 16);
      text = point > 0x10ffff ? undefined : String.fromCodePoint(point);
    }
    if (text === undefined || /\p{Surrogate}/u.test(text)) throw new InvalidProto(span, `\`${run}\` is not an escape`);
    return Buffer.from(text);
  };
  return Buffer.concat(constant.pieces.flatMap((piece) => [...piece.matchAll(runs)].map(decode)));
}

export function textOf(constant: Constant): string {
  const bytes = bytesOf(constant);
  if (!isUtf8(bytes)) throw new InvalidProto(constant.span, "this string is not UTF-8");
  return bytes.toString();
}

/** Bytes as a string literal of protobuf. */
export function bytesLiteral(bytes: Uint8Array): string {
  const text = Buffer.from(bytes).toString("latin1").replace(/["\\]/g, "\\$&");
  return `"${text.replace(/[^ -~]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`)}"`;
}
