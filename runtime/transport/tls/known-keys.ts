// A client's trust on first use.
import type { X509Certificate } from "node:crypto";
import { appendFileSync, mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { messageOf } from "../../errors/rpc-error.js";
import { type Logger, log } from "../../support/log.js";
import { KeyFile, keyOf } from "./key-file.js";

/** A file of the servers that a client has met, each with its public key's hash. It is read anew for every link. */
export class KnownKeys {
  readonly #file: KeyFile;
  readonly #logger: Logger;

  constructor(path: string, logger: Logger) {
    this.#file = new KeyFile(path, { pattern: /^[^/]+:\d+$/, example: "host:port", mayBeMissing: true });
    this.#logger = logger;
  }

  /** Throws unless the key is on record for this server, or the server is new. Then it is put on record. */
  verify(address: string, certificate: X509Certificate | undefined): void {
    const { path } = this.#file;
    const key = keyOf(certificate);
    const server = canonical(address);
    const text = this.#file.read();
    const known = this.#file.entries(text).filter(({ owner }) => canonical(owner) === server);
    if (known.some((entry) => entry.key === key)) return;
    if (known[0] !== undefined) {
      throw new Error(
        `its key is not the one on line ${known[0].line} of ${path}, so it may be an impostor; ` +
          `if the key was replaced on purpose, put the line "${server} ${key}" there`,
      );
    }
    try {
      mkdirSync(dirname(path), { recursive: true });
      // One append, so that processes which share the file lose none of each other's lines.
      appendFileSync(path, `${/[^\n]$/.test(text) ? "\n" : ""}${server} ${key}\n`, { mode: 0o600 });
    } catch (cause) {
      throw new Error(`its key cannot be recorded (${messageOf(cause)}); make the knownKeys file writable`, { cause });
    }
    log(this.#logger, "warn", { peer: server, key }, "A new server's key was trusted and recorded");
  }
}

function canonical(server: string): string {
  return server.toLowerCase().replace(/\.(?=:\d+$)/, "");
}
