import { MutationCache, QueryCache, QueryClient } from "@tanstack/react-query";
import type { Account } from "../generated/access.ts";
import type { Issue } from "../generated/issues.ts";
import { issues, session } from "./api.ts";

export const cache = new QueryClient({
  queryCache: new QueryCache({ onError: noticeRefusal }),
  mutationCache: new MutationCache({ onError: noticeRefusal }),
  // The connection already retries what is safe.
  defaultOptions: { queries: { retry: false } },
});

/** A refusal means that the session is not what this page thinks: it has expired, or another tab has changed it. */
export function noticeRefusal({ name }: Error): void {
  if (name === "Unauthenticated" || name === "Denied")
    void cache.invalidateQueries({ queryKey: session.current.key() });
}

export function setAccount(account: Account | null): void {
  cache.setQueryData(session.current.queryOptions().queryKey, account);
}

/** An answer and the stream may arrive in either order, so the later revision wins. */
export function setIssue(issue: Issue): void {
  const { queryKey } = issues.get.queryOptions(issue.id);
  cache.setQueryData(queryKey, (old) => (old && old.revision > issue.revision ? old : issue));
}

export async function refresh(queryKey: readonly unknown[]): Promise<void> {
  // Invalidating alone would keep a first fetch that began before the change.
  await cache.cancelQueries({ queryKey });
  await cache.invalidateQueries({ queryKey });
}
