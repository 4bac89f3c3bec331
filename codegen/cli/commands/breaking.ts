import { type BreakingFinding, findBreaks } from "../../breaking/breaking.js";
import { rules } from "../../breaking/rules.js";
import { Suggester } from "../../check/suggest.js";
import { compile } from "../../compile.js";
import type { Finding } from "../../model/finding.js";
import { findBaseline } from "../baseline/baseline.js";
import { readCurrent } from "../baseline/current.js";
import { gapFinding, gapRule } from "../baseline/gaps.js";
import { pinOf } from "../baseline/git/work-tree.js";
import { CommandError, type ExitCode, type Io } from "../io.js";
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
  const current = readCurrent(io, dir);
  if (current.files.length === 0) {
    const hint = pinOf(current.folder) && "it is a submodule: run `git submodule update --init --recursive`";
    throw new CommandError(`there are no .rpc files in ${dir}`, hint);
  }
  const { schema: after, findings } = compile(current.files, current.resolver);
  const baseline = findBaseline(io, current, against);
  const report = (all: readonly Finding[]): Promise<ExitCode> => reportFindings(io, all, format, baseline.oldFiles);
  for (const [name, source] of current.staleCopies) {
    io.stderr(`warning: the installed copy of ${name} is out of date, so ${source} was read in its place\n`);
  }
  if (after === undefined) return report(findings);
  const gaps = baseline.gaps.map((gap) => gapFinding(gap, current.files));
  const before = baseline.schema;
  if (before === undefined) {
    await report([...gaps, ...baseline.findings]);
    throw new CommandError(
      `the baseline ${baseline.place} does not compile, so nothing was compared`,
      "if it needs other packages, check it out elsewhere, install them, and give --against that folder",
    );
  }
  const say = format === "text" ? io.stdout : io.stderr;
  if (baseline.isEmpty && gaps.length === 0) {
    say(`${baseline.place} has no .rpc files, so nothing can break yet\n`);
    return report([]);
  }

  const breaks = [...gaps, ...(baseline.isEmpty ? [] : findBreaks({ before, after }, bothWays))];
  const code = await report(breaks.map((finding) => accept(finding, allow)));
  // Once the break is merged it is part of the baseline, so a leftover flag must not fail the next build.
  for (const unused of allow.filter((name) => !breaks.some((finding) => isNamed(finding, name)))) {
    io.stderr(`warning: --allow ${unused} matches nothing, and can be removed\n`);
  }
  if (code !== 0) return code;
  const accepted = breaks.some(({ severity }) => severity === "error");
  const skipped = baseline.gaps.map(({ subject }) => subject).join(", ");
  if (skipped) say(`passed against ${baseline.place}, without comparing ${skipped}\n`);
  else say(`no ${accepted ? "other " : ""}breaking changes against ${baseline.place}\n`);
  return code;
}

function checkAllowance(name: string): void {
  const [rule = ""] = name.split(":");
  const known = [...Object.keys(rules), gapRule];
  if (known.includes(rule)) return;
  const hint = new Suggester().hint(rule, known) ?? "copy the name from the finding's hint";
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
