import type { Finding, Source, Span } from "../model/finding.js";

/** A stretch of the file at hand. Tokens, comments and spans all are one. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

interface Details {
  readonly hint?: string | undefined;
  readonly related?: Finding["related"];
}

/** Collects the findings of one file. */
export class Reporter {
  readonly source: Source;
  readonly findings: Finding[] = [];

  constructor(source: Source) {
    this.source = source;
  }

  span({ start, end }: Range): Span {
    return { source: this.source, start, end };
  }

  error(rule: string, at: Range, message: string, details: Details = {}): void {
    this.#add("error", rule, at, message, details);
  }

  warning(rule: string, at: Range, message: string, details: Details = {}): void {
    this.#add("warning", rule, at, message, details);
  }

  /** An error that also points at the first of two things that may not both be. */
  duplicate(rule: string, at: Range, first: Range, message: string, hint?: string): void {
    this.error(rule, at, message, { hint, related: [{ message: "first used here", span: this.span(first) }] });
  }

  #add(severity: Finding["severity"], rule: string, at: Range, message: string, { hint, related }: Details): void {
    const span = this.span(at);
    this.findings.push({ severity, rule, message, span, ...(hint && { hint }), ...(related && { related }) });
  }
}
