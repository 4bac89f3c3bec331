import { type Finding, hasErrors } from "../../model/finding.js";
import type { ExitCode, Io } from "../io.js";
import { renderGithub, renderJson } from "./machine.js";
import type { OldFiles } from "./places.js";

export type FindingsFormat = "text" | "json" | "github";

/** Shows all of a run's findings, so call it once. Gives 1 if any is an error. */
export async function reportFindings(
  io: Io,
  findings: readonly Finding[],
  format: FindingsFormat = "text",
  oldFiles?: OldFiles,
): Promise<ExitCode> {
  if (format !== "text") {
    const render = format === "json" ? renderJson : renderGithub;
    io.stdout(render(findings, (await import("./places.js")).locator(io, oldFiles)));
  } else if (findings.length > 0) {
    io.stderr((await import("./text.js")).renderText(findings, io.color));
  }
  return hasErrors(findings) ? 1 : 0;
}
