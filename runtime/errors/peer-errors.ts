// What every wire sends and reads of a system error.
import { type Issue, RpcError } from "./rpc-error.js";

const MEMBER_TYPES: Readonly<Record<string, string>> = { message: "string", issues: "object", retryAfterMs: "number" };

/** A foreign peer may use our numbers for its own ends, so one is ours only if this is what comes with it. */
export function hasOurForm(data: unknown): data is Record<string, unknown> {
  const members = typeof data === "object" ? Object.entries(data ?? {}) : [];
  return members.length > 0 && members.every(([name, value]) => typeof value === MEMBER_TYPES[name]);
}

/** A status that means nothing to this end, even if its number is that of a system error. */
export function unknownStatus(status: number, message: string, details: unknown): RpcError {
  return Object.assign(new RpcError(status, message), { name: "UnknownStatus", details });
}

/** Trusts no member of what the peer sent to have the right type. */
export function systemErrorFrom(status: number, { message, issues, retryAfterMs }: Record<string, unknown>): RpcError {
  return new RpcError(status, typeof message === "string" ? message : undefined, {
    issues: bareIssues(issues),
    retryAfterMs: typeof retryAfterMs === "number" && retryAfterMs >= 0 ? retryAfterMs : undefined,
  });
}

/** Issues may come from any validator, with members that are private or that JSON cannot hold. */
export function bareIssues(issues: unknown): Issue[] | undefined {
  return Array.isArray(issues) ? issues.filter(isIssue).map(({ path, message }) => ({ path, message })) : undefined;
}

function isIssue(value: Partial<Issue> | null): value is Issue {
  return typeof value?.path === "string" && typeof value.message === "string";
}
