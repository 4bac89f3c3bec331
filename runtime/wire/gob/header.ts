import { fail, Violation } from "../../codec/check.js";
import { looseText } from "../../codec/utf8.js";
import { protocolFault } from "../../errors/protocol-fault.js";
import { NO_BYTES } from "../../transport/byte-reader.js";
import type { Dialect } from "./dialect.js";
import type { Arrived } from "./encoding/decoder.js";
import { GobReader, type Integer } from "./encoding/numbers.js";
import { nextField } from "./encoding/skip.js";
import type { Field, StructType } from "./encoding/types.js";

/** What comes before each request or response. */
export interface Header {
  method: string;
  seq: Integer;
  /** Empty for success. Go's text need not be UTF-8. */
  error: Uint8Array;
}

export function headerIn({ type, bytes }: Arrived, dialect: Dialect): Header {
  const header: Header = { method: "", seq: 0, error: NO_BYTES };
  const reader = new GobReader(bytes);
  try {
    if (type.kind !== "struct") fail("is no struct");
    for (let index = nextField(reader, type, -1); index >= 0; index = nextField(reader, type, index)) {
      const field = type.fields[index] as Field;
      if (!has(dialect.request, field) && !has(dialect.response, field)) {
        fail(
          `has the field ${JSON.stringify(field.name.slice(0, 50))}; check the wire, since "gob" and "gob-rpc2" differ`,
        );
      }
      if (field.name === "Seq") header.seq = reader.uint();
      else if (field.name === "Error") header.error = reader.sized();
      else header.method = looseText(reader.sized());
    }
    return header;
  } catch (error) {
    throw error instanceof Violation ? protocolFault(`a header of ${dialect.name} ${error.message}`) : error;
  }
}

function has({ fields }: StructType, { name, type }: Field): boolean {
  return fields.some((field) => field.name === name && field.type === type);
}
