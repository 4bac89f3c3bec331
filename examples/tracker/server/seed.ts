import type { Priority, State, Team } from "../generated/issues.ts";
import type { Saved } from "../generated/saved.ts";

const samples: [title: string, description: string, State, Priority, Team | null][] = [
  ["Add a dark theme", "Follow the system's setting.", "done", "normal", "design"],
  ["Sessions end when the server restarts", "Keep them with the other data.", "done", "urgent", "backend"],
  ["Show when an issue was opened", "A date under the title is enough.", "done", "low", "frontend"],
  ["Export issues as CSV", "One row for each issue, with the current filter.", "open", "low", null],
  ["Search titles and descriptions", "Paging through old issues takes too long.", "open", "normal", "backend"],
  ["Focus is lost after closing a dialog", "It should return to the button.", "done", "normal", "frontend"],
  ["Draw an empty state for the list", "A new tracker should say what to do first.", "open", "low", "design"],
  ["Attach screenshots to an issue", "Take images of up to 5 MB, pasted or dropped.", "started", "normal", "frontend"],
  ["Send a weekly digest", "List what was opened and what was done.", "open", "low", null],
  ["Labels are hard to read in sunlight", "Raise their contrast to 4.5 to 1.", "done", "normal", "design"],
  ["Move through the list with the keyboard", "Use J and K, and Enter to open.", "open", "normal", "frontend"],
  [
    "The nightly backup skips large files",
    "Files over 2 GB are missing from the archive, and the job still reports success.\n\nIt should copy them, or fail.",
    "started",
    "urgent",
    "backend",
  ],
];

const day = 86_400_000;

/** What a tracker with no data file starts from. */
export function seed(): Saved {
  const issues = samples.map(([title, description, state, priority, team], index) => ({
    id: index + 1,
    title,
    description,
    state,
    priority,
    team,
    author: "reporter" as const,
    createdAt: new Date(Date.now() - (samples.length - index) * day),
    revision: 0,
  }));
  return { revision: 0, issues, sessions: [] };
}
