import { asString, fail, reported } from "./check.js";

export const utf8Encoder: InstanceType<typeof TextEncoder> = /* @__PURE__ */ new TextEncoder();
const decoder = /* @__PURE__ */ new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Throws `Invalid` for a lone surrogate, which an encoder would replace. */
export function encodeUtf8(text: string): Uint8Array {
  try {
    const { Buffer } = globalThis;
    return Buffer ? Buffer.from(asString(text)) : utf8Encoder.encode(asString(text));
  } catch (error) {
    throw reported(error);
  }
}

/** Keeps a leading U+FEFF, and throws `Invalid` for bytes that are not UTF-8. */
export function decodeUtf8(bytes: Uint8Array): string {
  try {
    return textOf(bytes);
  } catch (error) {
    throw reported(error);
  }
}

/** `decodeUtf8` for use inside a codec, where the path is still to be added. */
export function textOf(bytes: Uint8Array): string {
  try {
    return decoder.decode(bytes);
  } catch {
    fail("must be valid UTF-8");
  }
}
