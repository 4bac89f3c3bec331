// What the known-keys files of clients and servers share. Their format is in docs/security.md, and must stay readable.
import { createHash, type X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { messageOf } from "../../errors/rpc-error.js";

/** `owner kind:value`, and then anything. */
const ENTRY = /^(\S+)\s+([a-z][\w-]*:\S+)(?:\s|$)/;

export interface KeyEntry {
  readonly owner: string;
  readonly key: string;
  readonly line: number;
}

/** How one end's file names the owners of keys. */
export interface OwnerForm {
  readonly pattern: RegExp;
  /** As errors show it. */
  readonly example: string;
  readonly mayBeMissing: boolean;
}

export class KeyFile {
  readonly path: string;
  readonly #form: OwnerForm;

  /** Throws a `TypeError` unless the file can be used now. */
  constructor(path: string, form: OwnerForm) {
    if (typeof path !== "string" || path === "") throw new TypeError("The option knownKeys must be a file's path.");
    this.path = resolve(path);
    this.#form = form;
    try {
      this.entries(this.read());
    } catch (cause) {
      throw new TypeError(`The option knownKeys cannot be used: ${messageOf(cause)}.`, { cause });
    }
  }

  read(): string {
    try {
      return readFileSync(this.path, "utf8");
    } catch (cause) {
      const { code } = cause as NodeJS.ErrnoException;
      if (code === "ENOENT" && this.#form.mayBeMissing) return "";
      throw new Error(`${this.path} cannot be read (${code}); give the path of a file that can`, { cause });
    }
  }

  /** A line that cannot be read is an error, since passing over it would make its owner a stranger again. */
  entries(text: string): KeyEntry[] {
    return text.split(/\r\n?|\n/).flatMap((whole, index) => {
      const line = whole.trim();
      if (line === "" || line.startsWith("#")) return [];
      const [, owner, key] = ENTRY.exec(line) ?? [];
      if (owner !== undefined && key !== undefined && this.#form.pattern.test(owner))
        return [{ owner, key, line: index + 1 }];
      throw new Error(
        `line ${index + 1} of ${this.path} is not "${this.#form.example} sha256:…"; mend it or remove it`,
      );
    });
  }
}

/** A certificate's public key, as the files have it. */
export function keyOf(certificate: X509Certificate | undefined): string {
  if (certificate === undefined) throw new Error("it showed no certificate, which knownKeys needs; give it one");
  const publicKey = certificate.publicKey.export({ type: "spki", format: "der" });
  return `sha256:${createHash("sha256").update(publicKey).digest("base64")}`;
}
