import { createReadStream } from "node:fs";
import { basename } from "node:path";
import type { CallOptions } from "petrel-rpc";
import type { FilesClient, Piece, Progress } from "../../generated/upload.js";

/** Uploads a file of any size in constant memory, and gives the server's reports as it goes. */
export function sendFile(files: FilesClient, path: string, options?: CallOptions): AsyncIterable<Progress> {
  async function* pieces(): AsyncIterable<Piece> {
    yield { part: { case: "name", value: basename(path) } };
    for await (const chunk of createReadStream(path)) yield { part: { case: "content", value: chunk } };
  }
  return files.upload(pieces(), options);
}
