import type { BreakingFinding } from "../../breaking/breaking.js";
import type { InputFile } from "../../compile.js";
import type { Span } from "../../model/finding.js";
import { parse } from "../../syntax/parser.js";

export const gapRule = "baseline-unknown";

/** Something that the schema uses, and whose old version cannot be known. Today's version stands in for it. */
export interface Gap {
  /** A package's name, or a path as the user would type it. */
  readonly subject: string;
  readonly reason: string;
  readonly advice?: string | undefined;
  /** The imported package that leads to it, or its path within the schema folder. */
  readonly at: { readonly package: string } | { readonly path: string };
}

/** Whether a path within the schema folder is `part`, or lies below it. The folder itself is "". */
export function isPartOf(part: string, path: string): boolean {
  return part === "" || `${path}/`.startsWith(`${part}/`);
}

/** The error for a gap, placed in today's files, of which there must be one. */
export function gapFinding(gap: Gap, files: readonly InputFile[]): BreakingFinding {
  const id = `${gapRule}:${gap.subject}`;
  const advice =
    gap.advice ?? "Check the old version out elsewhere, install and build it, and give --against that folder.";
  return {
    severity: "error",
    rule: gapRule,
    message: `\`${gap.subject}\` was not compared: ${gap.reason}`,
    span: spanOf(gap, files),
    hint: `${advice} To go on without it: --allow ${id}`,
    id,
    breaks: [],
    codecs: [],
  };
}

function spanOf({ at }: Gap, files: readonly InputFile[]): Span {
  const parsed = ({ path, displayPath = path, content }: InputFile): ReturnType<typeof parse> =>
    parse(displayPath, content);
  if ("package" in at) {
    for (const file of files) {
      const { tree, report } = parsed(file);
      for (const node of tree?.statements ?? []) {
        if (node.kind !== "import" || !node.from.value.startsWith(`${at.package}/`)) continue;
        return { source: report.source, start: node.from.start, end: node.from.end };
      }
    }
  }
  const file = files.find(({ path }) => "path" in at && isPartOf(at.path, path)) ?? files[0];
  return { source: parsed(file ?? { path: "", content: "" }).report.source, start: 0, end: 0 };
}
