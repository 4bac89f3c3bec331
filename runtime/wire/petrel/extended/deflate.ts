import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { protocolFault } from "../frame.js";
import { type Compression, MAX_FRAME_PAYLOAD } from "./frames.js";

const COMPRESS_FROM = 1024;

/** Raw deflate, a frame at a time, which keeps each call to zlib near a millisecond and bounds what one can inflate to. */
export function deflate(): Compression {
  const zlib = process.getBuiltinModule("node:zlib");
  return {
    name: "deflate",
    compress(bytes) {
      if (bytes.length < COMPRESS_FROM) return undefined;
      const compressed = zlib.deflateRawSync(bytes, { level: zlib.constants.Z_BEST_SPEED });
      return compressed.length < bytes.length ? compressed : undefined;
    },
    decompress(bytes) {
      try {
        return zlib.inflateRawSync(bytes, { maxOutputLength: MAX_FRAME_PAYLOAD });
      } catch (error) {
        if (!(error instanceof RangeError)) throw protocolFault("a compressed frame is corrupt");
        throw new RpcError(Status.TooLarge, `A compressed frame inflates past the limit of ${MAX_FRAME_PAYLOAD} bytes`);
      }
    },
  };
}
