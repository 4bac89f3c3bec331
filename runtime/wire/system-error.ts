// What every wire sends and reads of a system error.
import { type Issue, RpcError } from "../errors/rpc-error.js";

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
