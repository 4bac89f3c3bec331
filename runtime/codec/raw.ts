import { asBytes, asString, expected } from "./check.js";
import type { Codec, Form } from "./codec.js";
import { isLatin1, LONG_TEXT } from "./long-text.js";
import { allocate } from "./memory.js";
import { takeBytes } from "./reader.js";
import { standIn } from "./stand-ins.js";
import { NodeBuffer, textAt } from "./utf8.js";
import { putBytes, putText } from "./writer.js";

export const stringForm: Form<string> = { toJson: asString, fromJson: asString };

export const bytesForm: Form<Uint8Array> = {
  toJson(value, budget) {
    const bytes = asBytes(value);
    budget.charge(0, 1);
    const text = toBase64(bytes);
    return NodeBuffer && budget.setAside && text.length >= LONG_TEXT ? standIn(text, budget.setAside) : text;
  },
  fromJson(json, budget) {
    const bytes = typeof json === "string" && json.length % 4 === 0 && fromBase64(json);
    budget.charge(0, 1);
    return bytes || expected(json, "base64 with padding");
  },
};

/** With its padding. */
export function toBase64(bytes: Uint8Array): string {
  if (NodeBuffer) return NodeBuffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
  let text = "";
  for (let at = 0; at < bytes.length; at += 4096) text += String.fromCharCode(...bytes.subarray(at, at + 4096));
  return btoa(text);
}

/** Both decoders pass over what is not base64, so the text is checked too. */
function fromBase64(text: string): Uint8Array | false {
  const bytes = allocate((text.length / 4) * 3 - (text.endsWith("==") ? 2 : text.endsWith("=") ? 1 : 0));
  if (NodeBuffer) {
    // A pattern would take several times as long as decoding. Any stray Latin-1 but these leaves the bytes short.
    const isPlain = isLatin1(text) && !text.includes("-") && !text.includes("_");
    const padding = text.indexOf("=");
    const isPadded = padding < 0 || (padding >= text.length - 2 && text.endsWith("="));
    return isPlain && isPadded && NodeBuffer.from(bytes.buffer).write(text, "base64") === bytes.length && bytes;
  }
  if (!/^[A-Za-z\d+/]*={0,2}$/.test(text)) return false;
  for (let binary = atob(text), at = 0; at < binary.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes;
}

export const rawString: Codec<string> = {
  raw: "string",
  toJson: asString,
  fromJson: asString,
  write: (writer, value) => putText(writer, asString(value)),
  read: (reader) => textAt(reader.bytes, 0, reader.end),
};

/** The bytes are copied when sent, so a sender may reuse its buffer at once. */
export const rawBytes: Codec<Uint8Array> = {
  raw: "bytes",
  toJson: (value, budget, depth) => bytesForm.toJson(value, budget, depth),
  fromJson: (json, budget, depth) => bytesForm.fromJson(json, budget, depth),
  write: (writer, value) => putBytes(writer, asBytes(value)),
  read: (reader) => takeBytes(reader, reader.end),
};
