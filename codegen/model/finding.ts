/** The decoded text of one `.rpc` file. */
export interface Source {
  /** The path as a person would type it, for findings only. It never reaches generated output. */
  readonly displayPath: string;
  readonly text: string;
}

/** A stretch of a source, in UTF-16 offsets. */
export interface Span {
  readonly source: Source;
  readonly start: number;
  readonly end: number;
}

/** Something to tell the author of a schema. Only an error fails a command. */
export interface Finding {
  readonly severity: "error" | "warning" | "note";
  /** A stable kebab-case name for the kind of finding, such as `unknown-type`. */
  readonly rule: string;
  readonly message: string;
  readonly span: Span;
  readonly hint?: string;
  /** Other places that take part, such as the first of two duplicates. */
  readonly related?: readonly { readonly message: string; readonly span: Span }[];
}

export function hasErrors(findings: readonly Finding[]): boolean {
  return findings.some(({ severity }) => severity === "error");
}

/** By file, then by position. */
export function sortFindings<Item extends Finding>(findings: readonly Item[]): Item[] {
  return findings.toSorted(({ span: one }, { span: other }) => {
    if (one.source.displayPath === other.source.displayPath) return one.start - other.start;
    return one.source.displayPath < other.source.displayPath ? -1 : 1;
  });
}
