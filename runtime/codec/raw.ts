import { asBytes, asString, expected } from "./check.js";
import type { Codec, Form } from "./codec.js";
import { takeBytes } from "./reader.js";
import { NodeBuffer, textAt } from "./utf8.js";
import { allocate, putBytes, putText } from "./writer.js";

export const stringForm: Form<string> = { toJson: asString, fromJson: asString };

export const bytesForm: Form<Uint8Array> = {
  toJson(value, budget) {
    const bytes = asBytes(value);
    budget.charge(0, 1);
    if (NodeBuffer) return NodeBuffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
    let text = "";
    for (let at = 0; at < bytes.length; at += 4096) text += String.fromCharCode(...bytes.subarray(at, at + 4096));
    return btoa(text);
  },
  fromJson(json, budget) {
    // Both decoders pass over bytes that are not base64, so the text is checked first.
    if (typeof json !== "string" || json.length % 4 !== 0 || !/^[A-Za-z\d+/]*={0,2}$/.test(json)) {
      expected(json, "base64 with padding");
    }
    budget.charge(0, 1);
    const bytes = allocate((json.length / 4) * 3 - (json.endsWith("==") ? 2 : json.endsWith("=") ? 1 : 0));
    if (NodeBuffer) NodeBuffer.from(bytes.buffer).write(json, "base64");
    else for (let text = atob(json), at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
    return bytes;
  },
};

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
