import { check } from "./check/check.js";
import { Loader } from "./check/imports.js";
import type { Resolver } from "./check/resolver.js";
import { Suggester } from "./check/suggest.js";
import { type Finding, hasErrors, type Source, sortFindings } from "./model/finding.js";
import type { Declaration, Schema, SchemaFile } from "./model/model.js";
import type { References } from "./model/references.js";
import type { ParseCache } from "./syntax/parse-cache.js";
import type { FileNode, ImportNode } from "./syntax/tree.js";

/** One file of the schema folder. */
export interface InputFile {
  /** Below the schema folder, with forward slashes: `a/shop.rpc`. */
  readonly path: string;
  /** Text, or bytes in UTF-8 or UTF-16. */
  readonly content: string | Uint8Array;
  /** The path to show in findings, if it differs. */
  readonly displayPath?: string;
}

export interface Compiled {
  /** Undefined exactly when a finding is an error. */
  readonly schema: Schema | undefined;
  /** By file, then by position. */
  readonly findings: Finding[];
  /**
   * Every file, those of packages included, with as much as could be made of it whatever the errors. There a type that
   * is wrong has the kind `error`, a number that is wrong is NaN, and a statement that does not parse is left out.
   */
  readonly files: readonly CompiledFile[];
  readonly references: References;
}

/** What an editor needs of one file. */
export interface CompiledFile {
  readonly model: SchemaFile;
  readonly source: Source;
  /** Undefined when the bytes are not text. */
  readonly tree: FileNode | undefined;
  /** What each name that the file declares or imports stands for. */
  names(): ReadonlyMap<string, Declaration>;
  /** The path, as in the model, of the file that an import leads to. */
  importedPath(node: ImportNode): string | undefined;
}

/** Parses and checks a schema folder's files. It does no I/O: files of packages come through the resolver. */
export function compile(files: readonly InputFile[], resolver?: Resolver, cache?: ParseCache): Compiled {
  cache?.nextRun();
  const suggester = new Suggester();
  // macOS may list a name with its accents decomposed.
  const inputs = files.map(({ path, content, displayPath = path }) => ({
    path: path.normalize(),
    content,
    displayPath,
  }));
  const units = new Loader(resolver, suggester, cache).load(inputs);
  const checked = check(units, suggester);
  // Nobody can act on a warning about someone else's package.
  const reported = units.flatMap(({ report, home }) =>
    report.findings.filter(({ severity }) => home === undefined || severity === "error"),
  );
  const findings = sortFindings([...reported, ...checked.findings]);
  return {
    schema: hasErrors(findings) ? undefined : checked.schema,
    findings,
    files: [...checked.scopes].map(([{ report, tree, imports }, scope], index) => ({
      model: checked.schema.files[index] as SchemaFile,
      source: report.source,
      tree,
      names: () => scope.names(),
      importedPath: (node) => imports.get(node)?.path,
    })),
    references: checked.references,
  };
}
