// Enough of protobuf for the few small messages that gRPC itself defines.
import { binaryEncoding } from "../codec/binary.js";
import { defaultValueLimits } from "../codec/check.js";
import type { Codec } from "../codec/codec.js";
import { rawBytes } from "../codec/raw.js";
import { Reader, readBytes } from "../codec/reader.js";
import { utf8Encoder } from "../codec/utf8.js";
import { type Writer, writeBytes, writeInt32 } from "../codec/writer.js";

export type Field = readonly [number: number, value: Uint8Array | string | number];

/** A whole message, as its bytes. */
export const messageBytes: Codec<Uint8Array> = {
  toJson: rawBytes.toJson,
  fromJson: rawBytes.fromJson,
  write: rawBytes.write,
  read: rawBytes.read,
};

/** The texts, bytes and messages in a message, by field number. Gives nothing for one that is malformed. */
export function readFields(bytes: Uint8Array = new Uint8Array(0)): Record<number, Uint8Array[]> | undefined {
  const reader = new Reader(bytes, defaultValueLimits, true);
  const fields: Record<number, Uint8Array[]> = {};
  try {
    while (reader.next()) {
      if (reader.wire !== 2) {
        reader.skip(1);
        continue;
      }
      const values = fields[reader.field] ?? [];
      fields[reader.field] = values;
      values.push(readBytes(reader));
    }
    return fields;
  } catch {
    return undefined;
  }
}

export function writeFields(fields: readonly Field[]): Uint8Array {
  const write = (writer: Writer): void => {
    for (const [number, value] of fields) {
      if (typeof value === "number") writeInt32(writer, number * 8, value);
      else writeBytes(writer, number * 8 + 2, typeof value === "string" ? utf8Encoder.encode(value) : value, true);
    }
  };
  return binaryEncoding.encode({ ...messageBytes, write }, undefined, defaultValueLimits);
}
