import { useMutation } from "@tanstack/react-query";
import { useState } from "react";
import type { Account } from "../generated/access.ts";
import { session } from "./api.ts";
import { setAccount } from "./cache.ts";
import { IssueDetails } from "./issue-details.tsx";
import { IssueList } from "./issue-list.tsx";
import { roles } from "./labels.ts";
import { NewIssue } from "./new-issue.tsx";
import { Problem } from "./problem.tsx";
import { useLiveUpdates } from "./use-live-updates.ts";
import { useSelectedId } from "./use-selected-id.ts";

const livenessLabels = { connecting: "Connecting", live: "Live", reconnecting: "Reconnecting", stopped: "Not live" };

export function Workspace({ account: { role, permissions } }: { account: Account }) {
  const liveness = useLiveUpdates();
  const selectedId = useSelectedId();
  const [isWriting, setIsWriting] = useState(false);
  const signOut = useMutation({ ...session.signOut.mutationOptions(), onSuccess: () => setAccount(null) });
  return (
    <>
      <header className="bar">
        <h1 className="brand">Tracker</h1>
        <span className={`liveness ${liveness}`} role="status">
          {livenessLabels[liveness]}
        </span>
        <span className="role quiet">{roles[role]}</span>
        <button type="button" onClick={() => signOut.mutate()}>
          Sign out
        </button>
      </header>
      <main className="workspace">
        <Problem error={signOut.error} />
        <IssueList selectedId={selectedId}>
          {/* Hiding this is a courtesy. The server decides. */}
          {permissions.includes("create") && (
            <button type="button" className="primary" onClick={() => setIsWriting(true)}>
              New issue
            </button>
          )}
        </IssueList>
        {selectedId === undefined ? (
          <p className="placeholder quiet">Choose an issue to see it here.</p>
        ) : (
          <IssueDetails key={selectedId} id={selectedId} mayEdit={permissions.includes("edit")} />
        )}
      </main>
      {isWriting && <NewIssue onClose={() => setIsWriting(false)} />}
    </>
  );
}
