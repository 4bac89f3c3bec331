// Trust on first use. The file's format is in docs/security.md, and files written today must stay readable.
import { createHash, type X509Certificate } from "node:crypto";
import { appendFileSync, mkdirSync, readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { messageOf } from "../../errors/rpc-error.js";
import { type Logger, log } from "../../support/log.js";

/** `host:port kind:value`, and then anything. */
const ENTRY = /^(\S+:\d+)\s+([a-z][\w-]*:\S+)(?:\s|$)/;

interface Entry {
  readonly server: string;
  readonly key: string;
  readonly line: number;
}

/** A file of the servers that a client has met, each with its public key's hash. It is read anew for every link. */
export class KnownKeys {
  readonly #path: string;
  readonly #logger: Logger;

  constructor(path: string, logger: Logger) {
    if (typeof path !== "string" || path === "") throw new TypeError("The option knownKeys must be a file's path.");
    this.#path = resolve(path);
    this.#logger = logger;
    try {
      this.#entries(this.#read());
    } catch (cause) {
      throw new TypeError(`The option knownKeys cannot be used: ${messageOf(cause)}.`, { cause });
    }
  }

  /** Throws unless the key is on record for this server, or the server is new. Then it is put on record. */
  verify(address: string, certificate: X509Certificate | undefined): void {
    if (certificate === undefined) throw new Error("it showed no certificate, which knownKeys needs; give it one");
    const publicKey = certificate.publicKey.export({ type: "spki", format: "der" });
    const key = `sha256:${createHash("sha256").update(publicKey).digest("base64")}`;
    const server = canonical(address);
    const text = this.#read();
    const known = this.#entries(text).filter((entry) => entry.server === server);
    if (known.some((entry) => entry.key === key)) return;
    if (known[0] !== undefined) {
      throw new Error(
        `its key is not the one on line ${known[0].line} of ${this.#path}, so it may be an impostor; ` +
          `if the key was replaced on purpose, put the line "${server} ${key}" there`,
      );
    }
    try {
      mkdirSync(dirname(this.#path), { recursive: true });
      // One append, so that processes which share the file lose none of each other's lines.
      appendFileSync(this.#path, `${/[^\n]$/.test(text) ? "\n" : ""}${server} ${key}\n`, { mode: 0o600 });
    } catch (cause) {
      throw new Error(`its key cannot be recorded (${messageOf(cause)}); make the knownKeys file writable`, { cause });
    }
    log(this.#logger, "warn", { peer: server, key }, "A new server's key was trusted and recorded");
  }

  #read(): string {
    try {
      return readFileSync(this.#path, "utf8");
    } catch (cause) {
      const { code } = cause as NodeJS.ErrnoException;
      if (code === "ENOENT") return "";
      throw new Error(`${this.#path} cannot be read (${code}); give the path of a file that can`, { cause });
    }
  }

  /** A line that cannot be read is an error, since passing over it would make its server new again. */
  #entries(text: string): Entry[] {
    return text.split(/\r\n?|\n/).flatMap((whole, index) => {
      const line = whole.trim();
      if (line === "" || line.startsWith("#")) return [];
      const [, server, key] = ENTRY.exec(line) ?? [];
      if (server !== undefined && key !== undefined && !server.includes("/")) {
        return [{ server: canonical(server), key, line: index + 1 }];
      }
      throw new Error(`line ${index + 1} of ${this.#path} is not "host:port sha256:…"; mend it or remove it`);
    });
  }
}

function canonical(server: string): string {
  return server.toLowerCase().replace(/\.(?=:\d+$)/, "");
}
