import { createHash } from "node:crypto";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { TextDocumentContentChangeEvent, TextDocumentItem } from "vscode-languageserver";
import { TextDocument } from "vscode-languageserver-textdocument";
import { realPathOf } from "../paths.js";
import { orElse } from "./discovery.js";

/** A file that the editor has open. Its text counts in place of what is on disk. */
export interface Document {
  /** As the editor spells it. */
  readonly uri: string;
  readonly path: string;
  /** With links followed, which is how a package's import reaches the file. */
  readonly realPath: string;
  readonly openedWith: string;
  text: string;
  version: number;
}

export function pathOf(uri: string): string | undefined {
  const path = orElse(() => fileURLToPath(uri), undefined);
  return path?.includes("\0") ? undefined : path;
}

export function realPathOr(path: string): string {
  return orElse(() => realPathOf(path), path);
}

export class Documents {
  readonly #byUri = new Map<string, Document>();

  get all(): Document[] {
    return [...this.#byUri.values()];
  }

  get(uri: string): Document | undefined {
    return this.#byUri.get(uri);
  }

  /** Text that has no file yet is given a place of its own below `home`, from where it finds packages. */
  open({ uri, text, version }: TextDocumentItem, home: string): void {
    if (typeof text !== "string") throw new TypeError(`${uri} was opened without a text`);
    const unsaved = (): string =>
      join(home, `.unsaved-${createHash("sha256").update(uri).digest("hex").slice(0, 8)}`, "untitled.rpc");
    const path = pathOf(uri) ?? unsaved();
    this.#byUri.set(uri, { uri, path, realPath: realPathOr(path), openedWith: text, text, version });
  }

  change(document: Document, version: number, changes: readonly TextDocumentContentChangeEvent[]): void {
    for (const change of changes) {
      if (typeof change.text !== "string") throw new TypeError(`a change to ${document.uri} has no text`);
      // Lines are counted afresh each time, since a change may join a `\r` and a `\n`.
      const lines = TextDocument.create(document.uri, "rpc", version, document.text);
      document.text = TextDocument.update(lines, [change], version).getText();
    }
    document.version = version;
  }

  close(uri: string): void {
    this.#byUri.delete(uri);
  }
}
