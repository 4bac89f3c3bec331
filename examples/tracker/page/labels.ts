import type { Role } from "../generated/access.ts";
import type { Priority, State, Team } from "../generated/issues.ts";

// As records, these stop compiling when the schema gains a member.
export const roles: Record<Role, string> = { viewer: "Viewer", reporter: "Reporter", editor: "Editor" };
export const states: Record<State, string> = { open: "Open", started: "Started", done: "Done" };
export const priorities: Record<Priority, string> = { low: "Low", normal: "Normal", urgent: "Urgent" };
export const teams: Record<Team, string> = { design: "Design", frontend: "Frontend", backend: "Backend" };

export const keysOf = <Key extends string>(labels: Record<Key, string>) => Object.keys(labels) as Key[];

export const day = (date: Date) => date.toLocaleDateString("en", { month: "short", day: "numeric" });
