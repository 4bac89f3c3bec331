import { useMutation, useQuery } from "@tanstack/react-query";
import type { Issue } from "../generated/issues.ts";
import { issues } from "./api.ts";
import { setIssue } from "./cache.ts";
import { Choice } from "./choice.tsx";
import { day, priorities, roles, states, teams } from "./labels.ts";
import { Problem } from "./problem.tsx";

export function IssueDetails({ id, mayEdit }: { id: number; mayEdit: boolean }) {
  const { data: issue, error } = useQuery(issues.get.queryOptions(id));
  return (
    <article className="card details">
      <header>
        <span className="quiet">
          #{id}
          {issue && ` · ${roles[issue.author]} · ${day(issue.createdAt)}`}
        </span>
        <a href="#all" className="close">
          Close
        </a>
      </header>
      {error?.name === "NoSuchIssue" ? <h2>There is no such issue</h2> : <Problem error={error} />}
      {issue && (
        <>
          <h2>{issue.title}</h2>
          <p className="description">{issue.description}</p>
          <Triage issue={issue} mayEdit={mayEdit} />
        </>
      )}
    </article>
  );
}

/** Each control sends its own field alone, so two editors do not undo each other's changes. */
function Triage({ issue, mayEdit }: { issue: Issue; mayEdit: boolean }) {
  const { id } = issue;
  const { mutate, error } = useMutation({
    ...issues.update.mutationOptions(),
    // One scope sends quick changes in the order in which they were made.
    scope: { id: `issue ${id}` },
    onSuccess: setIssue,
  });
  return (
    <fieldset className="triage" disabled={!mayEdit}>
      <Choice label="State" options={states} value={issue.state} onChange={(state) => mutate({ id, state })} />
      <Choice
        label="Priority"
        options={priorities}
        value={issue.priority}
        onChange={(priority) => mutate({ id, priority })}
      />
      <Choice
        label="Team"
        options={{ none: "None", ...teams }}
        value={issue.team ?? "none"}
        onChange={(team) => mutate({ id, team: team === "none" ? null : team })}
      />
      {!mayEdit && <small className="quiet">Only an editor can change these.</small>}
      <Problem error={error} />
    </fieldset>
  );
}
