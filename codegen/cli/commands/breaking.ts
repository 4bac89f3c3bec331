import { type BreakingFinding, findBreaks } from "../../breaking/breaking.js";
import { rules } from "../../breaking/rules.js";
import { Suggester } from "../../check/suggest.js";
import { compile } from "../../compile.js";
import { readBaseline } from "../baseline.js";
import { CommandError, type ExitCode, type Io } from "../io.js";
import { loadSchema } from "../load-schema.js";
import { type FindingsFormat, reportFindings } from "../report/report.js";

interface Options {
  readonly against: string;
  readonly bothWays?: boolean;
  readonly allow?: readonly string[];
  readonly format: FindingsFormat;
}

export async function run(
  io: Io,
  dir: string,
  { against, bothWays = false, allow = [], format }: Options,
): Promise<ExitCode> {
  allow.forEach(checkAllowance);
  const { schema: after, findings } = loadSchema(io, dir);
  const baseline = readBaseline(io, dir, against);
  if (after === undefined) return reportFindings(io, findings, format);
  const say = format === "text" ? io.stdout : io.stderr;
  if (baseline.files.length === 0) {
    say(`${baseline.place} has no .rpc files, so nothing can break yet\n`);
    return reportFindings(io, [], format);
  }
  const { schema: before, findings: baselineFindings } = compile(baseline.files, baseline.resolver);
  if (before === undefined) {
    await reportFindings(io, baselineFindings, format);
    throw new CommandError(
      `the baseline ${baseline.place} does not compile, so nothing was compared`,
      "if it needs other packages, check it out elsewhere, install them, and give --against that folder",
    );
  }

  const breaks = findBreaks({ before, after }, bothWays);
  const code = await reportFindings(
    io,
    breaks.map((finding) => accept(finding, allow)),
    format,
  );
  // Once the break is merged it is part of the baseline, so a leftover flag must not fail the next build.
  for (const unused of allow.filter((name) => !breaks.some((finding) => isNamed(finding, name)))) {
    io.stderr(`warning: --allow ${unused} matches nothing, and can be removed\n`);
  }
  const accepted = breaks.some(({ severity }) => severity === "error");
  if (code === 0) say(`no ${accepted ? "other " : ""}breaking changes against ${baseline.place}\n`);
  return code;
}

function checkAllowance(name: string): void {
  const [rule = ""] = name.split(":");
  if (Object.hasOwn(rules, rule)) return;
  const hint = new Suggester().hint(rule, Object.keys(rules)) ?? "copy the name from the finding's hint";
  throw new CommandError(`--allow ${name} names no rule`, hint, 2);
}

function isNamed({ id, rule }: BreakingFinding, name: string): boolean {
  return name === id || name === rule;
}

/** An accepted break is still shown, so that a reviewer sees it. */
function accept(finding: BreakingFinding, allow: readonly string[]): BreakingFinding {
  const name = allow.find((candidate) => isNamed(finding, candidate));
  return name === undefined ? finding : { ...finding, severity: "note", hint: `accepted by --allow ${name}` };
}
