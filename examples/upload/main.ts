import { mkdtemp, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect, Server } from "petrel-rpc";
import { Files, FilesClient } from "../../generated/upload.js";
import { createFiles } from "./files.js";
import { sendFile } from "./send.js";

// Node's own binary is a large file that every machine running this has.
const path = process.argv[2] ?? process.execPath;
const { size } = await stat(path);
const folder = await mkdtemp(join(tmpdir(), "uploads-"));

const server = new Server();
server.add(Files, createFiles(folder));
const connection = await connect(await server.listen("tcp://127.0.0.1:0"));
try {
  for await (const { bytes, sha256 } of sendFile(new FilesClient(connection), path)) {
    if (process.stdout.isTTY) process.stdout.write(`\r${bytes} of ${size} bytes`);
    if (sha256 !== undefined) console.log(`\rStored ${bytes} bytes, with SHA-256 ${sha256}`);
  }
} finally {
  await connection.close();
  await server.close();
  await rm(folder, { recursive: true });
}
