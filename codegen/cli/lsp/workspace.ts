import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import type { TextDocumentItem } from "vscode-languageserver";
import { findSchemaFolder, orElse, type SchemaFolder, schemaFilesBelow } from "./discovery.js";
import { type Document, Documents } from "./documents.js";
import { Project } from "./project.js";

const mostEntriesSearched = 500_000;

/** The open files, and the projects that they and the editor's folders hold. */
export class Workspace {
  readonly documents = new Documents();
  roots: readonly string[] = [];
  readonly #projects = new Map<string, Project>();

  /** The projects that have a file open. Only these are watched and reported on. */
  get active(): Project[] {
    return [...this.#projects.values()].filter(({ members }) => members.length > 0);
  }

  projectOf(document: Document): Project | undefined {
    return this.active.find(({ members }) => members.includes(document));
  }

  open(item: TextDocumentItem): void {
    this.close(item.uri);
    this.documents.open(item, this.roots[0] ?? process.cwd());
    this.refresh();
    this.noteChange(this.documents.get(item.uri));
  }

  close(uri: string): void {
    const document = this.documents.get(uri);
    if (document === undefined) return;
    this.noteChange(document);
    this.documents.close(uri);
    this.refresh();
  }

  noteChange(document: Document | undefined): void {
    if (document) for (const project of this.#projects.values()) project.noteChange(document);
  }

  /** Catches up with the disk, where a change may also move a file to another schema folder. */
  refresh(): void {
    const groups = new Map<Project, Document[]>();
    for (const document of this.documents.all) {
      const project = this.#projectAt(findSchemaFolder(document.path, document.text));
      groups.set(project, [...(groups.get(project) ?? []), document]);
    }
    for (const [key, project] of this.#projects) {
      const members = groups.get(project) ?? [];
      const before = project.members;
      if (members.length !== before.length || members.some((one, index) => one !== before[index])) project.invalidate();
      project.members = members;
      if (members.length > 0) project.refresh();
      else if (before.length > 0) this.#projects.delete(key);
    }
  }

  /** Every project of the editor's folders, up to date. A rename or a search must reach those with no file open. */
  search(): { projects: Project[]; isWhole: boolean } {
    this.refresh();
    const searches = this.roots.map((root) => schemaFilesBelow(root, mostEntriesSearched));
    const oneEach = new Map(searches.flatMap(({ paths }) => paths).map((path) => [dirname(path), path]));
    const found = new Set(this.active);
    for (const path of oneEach.values()) found.add(this.projectHolding(path));
    for (const [key, project] of this.#projects) {
      if (!found.has(project)) this.#projects.delete(key);
      else if (project.members.length === 0) project.refresh();
    }
    return { projects: [...found], isWhole: searches.every(({ isWhole }) => isWhole) };
  }

  projectHolding(path: string): Project {
    return this.#projectAt(
      findSchemaFolder(
        path,
        orElse(() => readFileSync(path, "utf8"), ""),
      ),
    );
  }

  #projectAt(place: SchemaFolder): Project {
    const key = JSON.stringify([place.folder, place.cwd, place.isDeep]);
    const project = this.#projects.get(key) ?? new Project(place, this.documents);
    this.#projects.set(key, project);
    return project;
  }
}
