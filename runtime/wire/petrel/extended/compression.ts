// Each frame is compressed alone, which keeps a call to zlib near a millisecond and bounds what one can inflate to.
import { protocolFault } from "../../../errors/protocol-fault.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { type Compression, MAX_FRAME_PAYLOAD } from "./frames.js";

type Convert = (bytes: Uint8Array, options: object) => Uint8Array;

/** Node has zstd from 22.15. */
interface Zstd {
  readonly zstdCompressSync?: Convert;
  readonly zstdDecompressSync?: Convert;
}

const COMPRESS_FROM = 1024;
const FASTEST = 1;
// The numbers of zstd's parameters.
const LEVEL = 100;
const LARGEST_WINDOW_LOG = 100;

/** Gives those of the named methods that this Node has. Throws a `TypeError` if that is none. */
export function compressionsFor(names: readonly string[]): Compression[] {
  const zlib = process.getBuiltinModule("node:zlib");
  const { zstdCompressSync, zstdDecompressSync } = zlib as Zstd;
  const maxOutputLength = MAX_FRAME_PAYLOAD;
  const found = names.flatMap((name) => {
    if (name === "deflate") {
      return compression(
        name,
        (bytes) => zlib.deflateRawSync(bytes, { level: FASTEST }),
        (bytes) => zlib.inflateRawSync(bytes, { maxOutputLength }),
      );
    }
    if (zstdCompressSync === undefined || zstdDecompressSync === undefined) return [];
    return compression(
      "zstd",
      (bytes) => zstdCompressSync(bytes, { pledgedSrcSize: bytes.length, params: { [LEVEL]: FASTEST } }),
      // A frame chooses how much memory its reader sets aside.
      (bytes) => zstdDecompressSync(wholeZstdFrame(bytes), { maxOutputLength, params: { [LARGEST_WINDOW_LOG]: 23 } }),
    );
  });
  if (found.length > 0) return found;
  throw new TypeError(
    `Node ${process.versions.node} has no zstd; use Node 22.15 or newer, or compression: ["zstd", "deflate"].`,
  );
}

function compression(
  name: string,
  pack: (bytes: Uint8Array) => Uint8Array,
  unpack: (bytes: Uint8Array) => Uint8Array,
): Compression {
  return {
    name,
    compress(bytes) {
      if (bytes.length < COMPRESS_FROM) return undefined;
      const compressed = pack(bytes);
      return compressed.length < bytes.length ? compressed : undefined;
    },
    decompress(bytes) {
      try {
        return unpack(bytes);
      } catch (error) {
        if (!(error instanceof RangeError)) throw protocolFault("a compressed frame is corrupt");
        throw new RpcError(Status.TooLarge, `A compressed frame inflates past the limit of ${MAX_FRAME_PAYLOAD} bytes`);
      }
    },
  };
}

/** Node 24 reads a frame that is cut short as if it ended there, so its blocks are counted off first (RFC 8878, 3.1.1). */
function wholeZstdFrame(bytes: Uint8Array): Uint8Array {
  const descriptor = bytes[4] ?? 0;
  const isOneSegment = (descriptor >> 5) & 1;
  const contentSize = descriptor < 64 ? isOneSegment : 2 ** (descriptor >> 6);
  let end = 6 - isOneSegment + ((2 ** (descriptor & 3)) >> 1) + contentSize;
  for (let isLast = false; !isLast; ) {
    if (end + 3 > bytes.length) throw new Error("The frame is cut short");
    const block = bytes.subarray(end, end + 3).reduceRight((sum, byte) => sum * 256 + byte);
    const isRun = (block & 6) === 2;
    end += 3 + (isRun ? 1 : block >> 3);
    isLast = (block & 1) === 1;
  }
  const checksumSize = descriptor & 4;
  if (end + checksumSize !== bytes.length) throw new Error("The frame does not end with its payload");
  return bytes;
}
