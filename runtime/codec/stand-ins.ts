// `JSON.stringify` would search long base64 for characters to escape, so it is given a short stand-in instead.
import { decodeUtf8, encodeUtf8 } from "./utf8.js";

/** No string that has been checked holds a lone surrogate, so this is found only where `standIn` put it. */
const STAND_IN = /"\\ud800(\d+)"/;

export function standIn(base64: string, setAside: string[]): string {
  return `\ud800${setAside.push(base64) - 1}`;
}

/** Puts what was set aside into the JSON text. */
export function withoutStandIns(json: string, setAside: readonly string[]): string {
  // The surrogates have left it at two bytes for each character, which would spread to all that is joined to it.
  const parts = decodeUtf8(encodeUtf8(json)).split(STAND_IN);
  return parts.reduce((text, part, at) => text + (at % 2 === 0 ? part : `"${setAside[Number(part)]}"`));
}
