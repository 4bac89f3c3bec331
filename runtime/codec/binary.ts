import { Budget, reported, Violation } from "./check.js";
import type { Codec, Encoding, ValueLimits } from "./codec.js";
import { Reader } from "./reader.js";
import { Writer } from "./writer.js";

/** Empty while a payload is being written, so that a getter which encodes another gets a slab of its own. */
let idle: Writer | undefined;

export function encodeBinary(codec: Codec | undefined, value: unknown, limits: ValueLimits): Uint8Array {
  const writer = idle ?? new Writer(limits);
  idle = undefined;
  writer.limits = limits;
  try {
    // Also replaces a slab that someone has transferred away.
    writer.reserve(1);
    codec?.write(writer, value, 1);
    return writer.finish();
  } catch (error) {
    throw reported(error instanceof Violation ? (locate(codec, value, limits) ?? error) : error);
  } finally {
    writer.reset();
    idle = writer;
  }
}

/** The binary writers keep no path. The JSON form checks the same rules and does, so it is asked for the place. */
function locate(codec: Codec | undefined, value: unknown, limits: ValueLimits): unknown {
  try {
    codec?.toJson(value, new Budget(limits), 1);
    return undefined;
  } catch (error) {
    return error;
  }
}

export function decodeBinary<Value>(codec: Codec<Value>, reader: Reader): Value {
  try {
    return codec.read(reader, 1);
  } catch (error) {
    throw reported(error);
  }
}

export const binaryEncoding: Encoding = {
  encode: encodeBinary,
  decode: (codec, payload, limits) => codec && decodeBinary(codec, new Reader(payload, limits, true)),
};
