import { Budget, reported, Violation } from "./check.js";
import type { Codec, Encoding, ValueLimits } from "./codec.js";
import { allocate } from "./memory.js";
import { Reader } from "./reader.js";
import { slabSize, Writer } from "./writer.js";

/** Makes a function that encodes into slabs which no other such function shares. */
function binaryEncoder(newSlab: (size: number) => Uint8Array): Encoding["encode"] {
  /** Empty while a payload is being written, so that a getter which encodes another gets a slab of its own. */
  let idle: Writer | undefined;
  return (codec, value, limits) => {
    const writer = idle ?? new Writer(limits, newSlab);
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
  };
}

/** Whether the last shared slab of `encodeForUser` is safe from being transferred, which only Node can promise. */
let isGuarded = false;

/** A user can see the whole of a slab, so it is zeroed, and never holds the payload of a call. */
const encodeApart = /* @__PURE__ */ binaryEncoder((size) => {
  const slab = new Uint8Array(size);
  const threads = globalThis.process?.getBuiltinModule?.("worker_threads");
  isGuarded = threads?.markAsUntransferable !== undefined;
  if (isGuarded && size === slabSize) threads.markAsUntransferable(slab.buffer);
  return slab;
});

/** A buffer for each result would add half to the time, so they share one where that is as safe as `Buffer.from`. */
export function encodeForUser(codec: Codec, value: unknown, limits: ValueLimits): Uint8Array<ArrayBuffer> {
  const bytes = encodeApart(codec, value, limits) as Uint8Array<ArrayBuffer>;
  return isGuarded ? bytes : bytes.slice();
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
  encode: /* @__PURE__ */ binaryEncoder(allocate),
  decode: (codec, payload, limits) => codec && decodeBinary(codec, new Reader(payload, limits, true)),
};
