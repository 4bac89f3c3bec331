// Adding and removing imports.
import { posix } from "node:path";
import type { Compiled, CompiledFile } from "../compile.js";
import type { Declaration } from "../model/model.js";
import type { Token } from "../syntax/lexer.js";
import type { ImportNode } from "../syntax/tree.js";
import { type Edit, insert, removeStatement, replace } from "./edits.js";
import { lineAround } from "./positions.js";

/** A file that another could import from, and the path that the import would take. */
export interface Importable {
  readonly file: CompiledFile;
  readonly specifier: string;
}

export function importsOf({ tree }: CompiledFile): ImportNode[] {
  return (tree?.statements ?? []).filter((node) => node.kind === "import");
}

function relativeSpecifier(from: string, to: string): string {
  const relative = posix.relative(posix.dirname(`/${from}`), `/${to}`);
  return relative.startsWith("../") ? relative : `./${relative}`;
}

/** The schema's own files, less those that would close a cycle, and the files of packages that it imports already. */
export function importableInto({ files }: Compiled, importer: CompiledFile): Importable[] {
  const packaged = new Map<string, string>();
  const importers = new Map<string, string[]>();
  for (const file of files.filter(({ model }) => model.packageName === undefined)) {
    for (const node of importsOf(file)) {
      const path = file.importedPath(node);
      if (path === undefined) continue;
      if (!node.from.value.startsWith(".")) packaged.set(path, node.from.value);
      if (!importers.has(path)) importers.set(path, []);
      importers.get(path)?.push(file.model.path);
    }
  }
  const dependents = new Set([importer.model.path]);
  for (const path of dependents) for (const next of importers.get(path) ?? []) dependents.add(next);
  return files.flatMap((file) => {
    const { path, packageName } = file.model;
    const specifier = packageName === undefined ? relativeSpecifier(importer.model.path, path) : packaged.get(path);
    return specifier === undefined || dependents.has(path) ? [] : [{ file, specifier }];
  });
}

/** Adds a name to the file's import of that path, or else an import below the others. */
export function addImport(file: CompiledFile, { name }: Declaration, from: Importable): Edit {
  const imports = importsOf(file);
  const lastName = imports.find((node) => file.importedPath(node) === from.file.model.path)?.names.at(-1);
  if (lastName) return insert(file, lastName.local.end, `, ${name}`);

  const line = `import { ${name} } from ${JSON.stringify(from.specifier)}`;
  const above = imports.at(-1) ?? file.tree?.statements.find(({ kind }) => kind === "package");
  if (above === undefined) return insert(file, endOfHeading(file), `${line}\n\n`);
  const next = file.tree?.tokens.slice(above.last.index + 1, above.last.index + 3).find(({ text }) => text !== ";");
  const lineEnd = lineAround(file.source, above.last.end).end;
  const isLastOnLine = next !== undefined && next.start >= lineEnd && !next.comments.some(spans(lineEnd));
  const gap = above.kind === "import" ? "\n" : "\n\n";
  return insert(file, isLastOnLine ? lineEnd : above.last.end, gap + line);
}

function spans(offset: number): (comment: Token["comments"][number]) => boolean {
  return ({ start, end }) => start < offset && offset < end;
}

/** Past the comments that head the file, such as a licence, but before those that belong to the first statement. */
function endOfHeading({ tree }: CompiledFile): number {
  const first = tree?.tokens[0];
  if (first === undefined) return 0;
  const firstDoc = first.comments.findIndex(({ text }) => text.startsWith("///"));
  const pieces = firstDoc === -1 ? [...first.comments, first] : first.comments.slice(0, firstDoc + 1);
  return pieces.findLast(({ newlines }, index) => index > 0 && newlines > 1)?.start ?? 0;
}

/** Removes the name that is bound at an offset, and its import if that has no other. */
export function removeImport(file: CompiledFile, offset: number): Edit | undefined {
  for (const node of importsOf(file)) {
    const index = node.names.findIndex(({ local }) => local.start === offset);
    const [previous, own, next] = [-1, 0, 1].map((step) => node.names[index + step]);
    if (own === undefined) continue;
    if (next) return replace(file, { start: own.name.start, end: next.name.start }, "");
    return previous
      ? replace(file, { start: previous.local.end, end: own.local.end }, "")
      : removeStatement(file, node);
  }
  return undefined;
}
