import { type Finding, sortFindings } from "../model/finding.js";
import type { Schema } from "../model/model.js";
import { type Change, type CodecName, Comparison, type Flow, type Party, type Versions } from "./comparison.js";
import { compareUnused, noteLostNames, pairDeclarations } from "./declarations.js";
import { compareEnums } from "./enums.js";
import { compareMessages } from "./messages.js";
import { compareServices } from "./methods.js";
import { compareProtoNames } from "./proto-names.js";
import { rules } from "./rules.js";
import { UnchangedMessages } from "./unchanged.js";
import { compareUnions } from "./unions.js";

export interface BreakingFinding extends Finding {
  /** The rule and the place, as `--allow` takes them. */
  readonly id: string;
  readonly breaks: readonly Party[];
  readonly codecs: readonly CodecName[];
}

const parties: readonly Party[] = ["old-client", "old-server"];
const partyNames: Record<Party, string> = { "old-client": "old clients", "old-server": "old servers" };
const codecNames: Record<CodecName, string> = { json: "JSON", binary: "binary" };

/** What old clients of the new server would meet, and with `bothWays` also new clients of the old server. */
export function findBreaks(schemas: Versions<Schema>, bothWays: boolean): BreakingFinding[] {
  const comparison = new Comparison();
  const declarations = pairDeclarations(schemas);
  const unchanged = new UnchangedMessages();
  let visited = 0;
  const visitAll = (): void => {
    for (let visit = comparison.visits[visited]; visit !== undefined; visit = comparison.visits[++visited]) {
      if (visit.kind === "enum") compareEnums(comparison, visit, visit.flow);
      else if (visit.kind === "union") compareUnions(comparison, visit, visit.flow);
      else if (!unchanged.passOver(comparison, visit, visit.flow)) compareMessages(comparison, visit, visit.flow);
    }
  };
  // Methods go first, so that a finding names a method wherever one is harmed.
  compareServices(comparison, schemas, bothWays ? parties : ["old-client"]);
  visitAll();
  compareProtoNames(comparison, schemas);
  compareUnused(comparison, declarations);
  visitAll();
  noteLostNames(comparison, declarations);
  return sortFindings(comparison.changes.flatMap(splitByCodecs).map(toFinding));
}

function codecsOf(flows: readonly Flow[]): CodecName[] {
  return (["json", "binary"] as const).filter((codec) => flows.some((flow) => flow.codec === codec));
}

/** One finding speaks for old clients and old servers only where they break on the same codecs. */
function splitByCodecs(change: Change): Change[] {
  const parts = parties
    .map((party) => ({ ...change, flows: change.flows.filter((flow) => flow.party === party) }))
    .filter(({ flows }) => flows.length > 0);
  return new Set(parts.map(({ flows }) => codecsOf(flows).join())).size > 1 ? parts : [change];
}

function toFinding({ rule, subject, span, was, summary, flows }: Change): BreakingFinding {
  const { severity, advice } = rules[rule];
  const id = `${rule}:${subject}`;
  const breaks = parties.filter((party) => flows.some((flow) => flow.party === party));
  const codecs = codecsOf(flows);
  const who = breaks.map((party) => partyNames[party]).join(" and ");
  const where = codecs.map((codec) => codecNames[codec]).join(" and ");
  const route = flows[0]?.route ? `, through ${flows[0].route}` : "";
  const effect = `This ${severity === "error" ? "breaks" : "concerns"} ${who} in ${where}${route}`;
  return {
    severity,
    rule,
    message: severity === "note" ? summary : `${summary}. ${effect}`,
    span,
    hint: severity === "error" ? `${advice} To accept the break: --allow ${id}` : advice,
    ...(was && severity === "error" && { related: [{ message: "in the baseline", span: was }] }),
    id,
    breaks,
    codecs,
  };
}
