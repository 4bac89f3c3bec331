import { check } from "./check/check.js";
import { Loader } from "./check/imports.js";
import type { Resolver } from "./check/resolver.js";
import { Suggester } from "./check/suggest.js";
import { type Finding, hasErrors, sortFindings } from "./model/finding.js";
import type { Schema } from "./model/model.js";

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
}

/** Parses and checks a schema folder's files. It does no I/O: files of packages come through the resolver. */
export function compile(files: readonly InputFile[], resolver?: Resolver): Compiled {
  const suggester = new Suggester();
  // macOS may list a name with its accents decomposed.
  const inputs = files.map(({ path, content, displayPath = path }) => ({
    path: path.normalize(),
    content,
    displayPath,
  }));
  const units = new Loader(resolver, suggester).load(inputs);
  const checked = check(units, suggester);
  // Nobody can act on a warning about someone else's package.
  const reported = units.flatMap(({ report, home }) =>
    report.findings.filter(({ severity }) => home === undefined || severity === "error"),
  );
  const findings = sortFindings([...reported, ...checked.findings]);
  return { schema: hasErrors(findings) ? undefined : checked.schema, findings };
}
