import { resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import type { Location, TextEdit } from "vscode-languageserver";
import type { FileContent } from "../../check/resolver.js";
import { type Compiled, type CompiledFile, compile, type InputFile } from "../../compile.js";
import type { Edit } from "../../editor/edits.js";
import { noteByteOrderMark, toRange } from "../../editor/positions.js";
import type { Source, Span } from "../../model/finding.js";
import { ParseCache } from "../../syntax/parse-cache.js";
import { displayPath } from "../io.js";
import type { SchemaFolder } from "./discovery.js";
import { DiskReading } from "./disk.js";
import type { Document, Documents } from "./documents.js";

export interface Analysis {
  readonly compiled: Compiled;
  /** What would have ended the command before it found anything. `compiled` then has only what could be read. */
  readonly failure: unknown;
}

/** One schema folder as the editor sees it: the files on disk, overlaid with those that are open. */
export class Project {
  readonly place: SchemaFolder;
  /** The open files that belong to it. */
  members: readonly Document[] = [];
  readonly #documents: Documents;
  readonly #cache = new ParseCache();
  #disk: DiskReading;
  #analysis: Analysis | undefined;
  /** The open files by their real paths, as of the last analysis. */
  #open = new Map<string, Document>();

  constructor(place: SchemaFolder, documents: Documents) {
    this.place = place;
    this.#documents = documents;
    this.#disk = new DiskReading(place);
  }

  /** Whether it is someone else's, opened by following a definition. */
  get isInstalled(): boolean {
    return this.place.folder.split(sep).includes("node_modules");
  }

  /** The same object until something changes. */
  get analysis(): Analysis {
    if (this.#analysis) return this.#analysis;
    this.#open = new Map(this.#documents.all.map((document) => [document.realPath, document]));
    this.#analysis = this.#analyse(new Map());
    for (const { source } of this.#analysis.compiled.files) {
      if (this.documentOf(source)?.text.startsWith("\uFEFF")) noteByteOrderMark(source);
    }
    return this.#analysis;
  }

  /** As it would be if some files, named by their real paths, had other texts. */
  tryOut(texts: ReadonlyMap<string, string>): Compiled {
    return this.#analyse(texts).compiled;
  }

  invalidate(): void {
    this.#analysis = undefined;
  }

  noteChange(document: Document): void {
    const isUsed = this.#analysis?.compiled.files.some(({ source }) => this.realPathOf(source) === document.realPath);
    if (isUsed || this.members.includes(document)) this.invalidate();
  }

  /** Reads the disk again if it has changed. */
  refresh(): void {
    if (this.#disk.isCurrent()) return;
    this.#disk = new DiskReading(this.place);
    this.invalidate();
  }

  fileAt(realPath: string): CompiledFile | undefined {
    return this.analysis.compiled.files.find(({ source }) => this.realPathOf(source) === realPath);
  }

  realPathOf(source: Source): string {
    return this.#disk.realPath(source.displayPath);
  }

  documentOf(source: Source): Document | undefined {
    return this.#open.get(this.realPathOf(source));
  }

  uriOf(source: Source): string {
    return this.documentOf(source)?.uri ?? pathToFileURL(resolve(this.place.cwd, source.displayPath)).href;
  }

  locate(span: Span): Location {
    return { uri: this.uriOf(span.source), range: toRange(span) };
  }

  /** With the line ends that the file has. */
  toTextEdit({ span, text }: Edit): TextEdit {
    const lineEnd = /\r\n?|\n/.exec(this.documentOf(span.source)?.text ?? "")?.[0] ?? "\n";
    return { range: toRange(span), newText: text.replaceAll("\n", lineEnd) };
  }

  #analyse(texts: ReadonlyMap<string, string>): Analysis {
    const overlay = <File extends FileContent>(file: File): File => {
      const real = this.#disk.realPath(file.displayPath);
      return { ...file, content: texts.get(real) ?? this.#open.get(real)?.text ?? file.content };
    };
    const files = this.#ownFiles().map(overlay);
    try {
      return { compiled: compile(files, this.#disk.resolver(overlay), this.#cache), failure: this.#disk.failure };
    } catch (failure) {
      return { compiled: compile(files, undefined, this.#cache), failure };
    }
  }

  #ownFiles(): Required<InputFile>[] {
    const saved = new Set(this.#disk.files.map((file) => this.#disk.realPath(file.displayPath)));
    const { folder } = this.place;
    const unsaved = this.members
      .filter(({ realPath }) => !saved.has(realPath))
      .map(({ path, text }) => ({
        path: displayPath({ cwd: folder }, path),
        displayPath: displayPath(this.place, path),
        content: text,
      }));
    return [...this.#disk.files, ...unsaved];
  }
}
