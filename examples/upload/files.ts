import { createHash, randomUUID } from "node:crypto";
import { link, open, rm } from "node:fs/promises";
import { join } from "node:path";
import { RpcError, Status } from "petrel-rpc";
import { FileExists, type FilesHandlers } from "../../generated/upload.js";

/** Stores uploads in a folder. A file appears there only when all of it has arrived. */
export function createFiles(folder: string): FilesHandlers {
  return {
    async *upload(pieces) {
      const draftPath = join(folder, `.${randomUUID()}`);
      const draft = await open(draftPath, "wx");
      try {
        const hash = createHash("sha256");
        let name: string | undefined;
        let bytes = 0;
        // Flow control keeps the client from running far ahead of the disk. A cut stream throws here.
        for await (const { part } of pieces) {
          if (part.case === "name") {
            name = part.value;
            continue;
          }
          await draft.appendFile(part.value);
          hash.update(part.value);
          bytes += part.value.length;
          yield { bytes };
        }
        if (name === undefined) throw new RpcError(Status.Invalid, "The upload has no name");
        await publish(draftPath, folder, name);
        yield { bytes, sha256: hash.digest("hex") };
      } finally {
        await draft.close();
        await rm(draftPath);
      }
    },
  };
}

/** Unlike `rename`, `link` refuses to replace a file. */
async function publish(draftPath: string, folder: string, name: string): Promise<void> {
  try {
    await link(draftPath, join(folder, name));
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code === "EEXIST" ? new FileExists(name) : error;
  }
}
