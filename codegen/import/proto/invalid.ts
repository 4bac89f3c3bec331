import type { Finding, Span } from "../../model/finding.js";

/** Gives up on the file or member being read. */
export class InvalidProto extends Error {
  readonly finding: Finding;

  constructor(span: Span, cause: string, details: Partial<Finding> = {}) {
    super(`this is not valid protobuf: ${cause}`);
    this.finding = { severity: "error", rule: "proto-syntax", message: this.message, span, ...details };
  }
}

/** What `read` gives, or else undefined, with the reason added to `findings`. */
export function collecting<Result>(findings: Finding[], read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof InvalidProto)) throw error;
    findings.push(error.finding);
    return undefined;
  }
}
