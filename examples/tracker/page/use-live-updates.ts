import { focusManager } from "@tanstack/react-query";
import { attempt, subscribe } from "petrel-rpc";
import { useEffect, useState, useSyncExternalStore } from "react";
import type { Changes } from "../generated/issues.ts";
import { issues, issuesClient } from "./api.ts";
import { noticeRefusal, refresh, setIssue } from "./cache.ts";

type Liveness = "connecting" | "live" | "reconnecting" | "stopped";

async function follow(signal: AbortSignal, report: (liveness: Liveness) => void): Promise<void> {
  let isFirst = true;
  const changes = subscribe(
    (last: Changes | undefined) => {
      // This runs again only when a stream has been lost.
      report(last ? "reconnecting" : "connecting");
      isFirst = true;
      return issuesClient.watch(last ? { after: last.revision } : {}, { timeoutMs: Infinity });
    },
    { signal },
  );
  for await (const result of attempt(changes)) {
    if (signal.aborted) return;
    if (!result.ok) {
      report("stopped");
      return noticeRefusal(result.error);
    }
    report("live");
    result.value.issues.forEach(setIssue);
    void refresh(issues.list.key());
    // What was asked for before this stream began may have failed, or be out of date.
    if (isFirst) void refresh(issues.get.key());
    isFirst = false;
  }
}

/** Keeps the cache up to date while the page is in view, and says how that is going. */
export function useLiveUpdates(): Liveness {
  const [liveness, setLiveness] = useState<Liveness>("connecting");
  // Over HTTP/1.1 a browser opens six sockets to a server, for all its tabs. So a hidden tab gives up its stream.
  const isVisible = useSyncExternalStore(focusManager.subscribe, () => focusManager.isFocused());
  useEffect(() => {
    if (!isVisible) return;
    const leaving = new AbortController();
    void follow(leaving.signal, setLiveness);
    return () => leaving.abort();
  }, [isVisible]);
  return liveness;
}
