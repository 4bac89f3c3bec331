// Node goes through text a character at a time to count, encode or decode it. ASCII can simply be copied.

/** Below this, the shortcuts cost more than they save. */
export const LONG_TEXT = 16 * 1024;

const buffers = globalThis.process?.getBuiltinModule?.("node:buffer");

/** Takes no time where the engine holds the text at a byte for each character, as it nearly always does if it can. */
export function isLatin1(text: string): boolean {
  return !/[\u0100-\uffff]/.test(text);
}

/** Gives nothing unless the text is long and ASCII. */
export function asciiBytes(text: string): Uint8Array | undefined {
  const bytes = text.length >= LONG_TEXT && isLatin1(text) ? buffers?.Buffer.from(text, "latin1") : undefined;
  return bytes && buffers.isAscii(bytes) ? bytes : undefined;
}

/** Gives nothing unless the bytes are ASCII. */
export function asciiText(bytes: Uint8Array): string | undefined {
  if (!buffers?.isAscii(bytes)) return undefined;
  return buffers.Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
}
