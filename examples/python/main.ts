// Serves a schema on gRPC, and runs a Python client that stock tools have generated from its export.
import { execFile } from "node:child_process";
import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { Server } from "petrel-rpc";
import { type Book, Library, NoSuchBook } from "../../generated/library.js";

// This file runs from `dist/`.
const root = fileURLToPath(new URL("../../..", import.meta.url));
const python = process.env.PYTHON ?? "python3";

const books = new Map<string, Book>();
const server = new Server();
server.add(Library, {
  find(isbn) {
    const book = books.get(isbn);
    if (book === undefined) throw new NoSuchBook(`No book has the ISBN ${isbn}`);
    return book;
  },
  async donate(gifts) {
    for await (const book of gifts) books.set(book.isbn, book);
    return books.size;
  },
  browse: () => books.values(),
});
const { host } = new URL(await server.listen("http://127.0.0.1:0", { wire: "grpc" }));

const cwd = mkdtempSync(join(tmpdir(), "petrel-rpc-"));
const run = (command: string, ...argv: string[]): Promise<{ stdout: string }> =>
  promisify(execFile)(command, argv, { cwd });
try {
  await run(
    process.execPath,
    join(root, "dist/codegen/cli/main.js"),
    "export",
    "proto",
    join(root, "schema"),
    "--out",
    "protos",
  );
  await run(python, "-m", "grpc_tools.protoc", "-Iprotos", "--python_out=.", "--grpc_python_out=.", "library.proto");
  copyFileSync(join(root, "examples/python/client.py"), join(cwd, "client.py"));
  process.stdout.write((await run(python, "client.py", host)).stdout);
} finally {
  rmSync(cwd, { recursive: true });
  await server.close();
}
