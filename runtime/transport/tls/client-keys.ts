import type { TLSSocket } from "node:tls";
import { KeyFile, keyOf } from "./key-file.js";

/** Gives a function that names a client by its key, and throws for one that is not let in. Each call reads the file anew. */
export function clientKeys(path: string): (socket: TLSSocket) => string {
  const file = new KeyFile(path, { pattern: /./, example: "name", mayBeMissing: false });
  return (socket) => {
    const key = keyOf(socket.getPeerX509Certificate());
    const entry = file.entries(file.read()).find((known) => known.key === key);
    if (entry !== undefined) return entry.owner;
    throw new Error(`its key is not in ${file.path}; to let it in, put the line "NAME ${key}" there`);
  };
}
