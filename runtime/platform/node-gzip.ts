import type { Gzip } from "../contracts.js";

/** Anything smaller fits in one packet as it is. */
const WORTHWHILE_FROM = 1400;
const CHUNK_SIZE = 64 * 1024;

export const nodeGzip: Gzip = {
  async compress(bytes, isForced) {
    if (!isForced && bytes.length < WORTHWHILE_FROM) return undefined;
    const { gzip, constants } = process.getBuiltinModule("node:zlib");
    return new Promise((resolve) => {
      gzip(bytes, { level: constants.Z_BEST_SPEED }, (error, packed) => {
        resolve(error === null && (isForced || packed.length < bytes.length) ? packed : undefined);
      });
    });
  },
  decompress(bytes, take) {
    const gunzip = process.getBuiltinModule("node:zlib").createGunzip({ chunkSize: CHUNK_SIZE });
    return new Promise((resolve, reject) => {
      gunzip.on("end", () => resolve(true)).on("error", () => resolve(false));
      gunzip.on("data", (chunk: Uint8Array) => {
        try {
          take(chunk);
        } catch (error) {
          gunzip.destroy();
          reject(error);
        }
      });
      gunzip.end(bytes);
    });
  },
};
