import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { CommandError, type Io } from "./io.js";

/** A file's bytes, without the line ending that an editor or `echo` leaves. */
export function readSecretFile(io: Pick<Io, "cwd">, flag: string, path: string): Buffer {
  let bytes: Buffer;
  try {
    bytes = readFileSync(resolve(io.cwd, path));
  } catch (error) {
    // The path is not shown, since the likely mistake is to give the secret in its place.
    const { code } = error as NodeJS.ErrnoException;
    throw new CommandError(`the file given to ${flag} cannot be read (${code})`, "give the path of a file");
  }
  const secret = Buffer.from(bytes.toString("latin1").replace(/\r?\n$/, ""), "latin1");
  if (secret.length === 0) throw new CommandError(`the file given to ${flag} is empty`, "put the secret in it");
  return secret;
}
