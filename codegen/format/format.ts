import { type Finding, hasErrors, sortFindings } from "../model/finding.js";
import { parse } from "../syntax/parser.js";
import { Layout } from "./layout.js";
import { missingNumbers } from "./numbers.js";

export interface Formatted {
  /** Undefined when the file has errors. */
  readonly text: string | undefined;
  /** Those errors. */
  readonly findings: Finding[];
}

/** Lays one file out in the one style, and fills in missing numbers. Names are not resolved, so it needs no imports. */
export function format(content: string | Uint8Array, displayPath = "schema.rpc"): Formatted {
  const { tree, report } = parse(displayPath, content);
  const numbers = tree && missingNumbers(report, tree);
  if (tree === undefined || numbers === undefined || hasErrors(report.findings)) {
    return { text: undefined, findings: sortFindings(report.findings.filter(({ severity }) => severity === "error")) };
  }
  return { text: new Layout(tree, report.source.text, numbers).print(), findings: [] };
}
