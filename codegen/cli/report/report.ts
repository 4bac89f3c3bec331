import { type Finding, hasErrors } from "../../model/finding.js";
import type { ExitCode, Io } from "../io.js";
import { renderGithub, renderJson } from "./machine.js";

export type FindingsFormat = "text" | "json" | "github";

/** Shows all of a run's findings, so call it once. Gives 1 if any is an error. */
export async function reportFindings(
  io: Io,
  findings: readonly Finding[],
  format: FindingsFormat = "text",
): Promise<ExitCode> {
  if (format === "json") io.stdout(renderJson(findings));
  else if (format === "github") io.stdout(renderGithub(findings));
  else if (findings.length > 0) io.stderr((await import("./text.js")).renderText(findings, io.color));
  return hasErrors(findings) ? 1 : 0;
}
