import { keepPreviousData, useInfiniteQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Issue, State } from "../generated/issues.ts";
import { issues } from "./api.ts";
import { Choice } from "./choice.tsx";
import { day, priorities, states, teams } from "./labels.ts";
import { Problem } from "./problem.tsx";

export function IssueList({ selectedId, children }: { selectedId: number | undefined; children: ReactNode }) {
  const [state, setState] = useState<State | "all">("all");
  const list = useInfiniteQuery({
    ...issues.list.infiniteOptions(state === "all" ? {} : { state }, {
      pageParamKey: "before",
      getNextPageParam: (page) => page.next,
    }),
    placeholderData: keepPreviousData,
  });
  const pages = list.data?.pages ?? [];
  const shown = pages.flatMap((page) => page.issues);
  return (
    <section className="card list" aria-label="Issues">
      <header>
        <Choice label="Show" options={{ all: "All", ...states }} value={state} onChange={setState} />
        {children}
      </header>
      <ul>
        {shown.map((issue) => (
          <Row key={issue.id} issue={issue} isSelected={issue.id === selectedId} />
        ))}
      </ul>
      <Problem error={list.error} />
      <footer>
        <span className="quiet">{pages[0] && `${shown.length} of ${pages[0].total}`}</span>
        {list.hasNextPage && (
          <button type="button" disabled={list.isFetching} onClick={() => list.fetchNextPage()}>
            Show more
          </button>
        )}
      </footer>
    </section>
  );
}

function Row({ issue, isSelected }: { issue: Issue; isSelected: boolean }) {
  return (
    <li>
      <a href={`#${issue.id}`} aria-current={isSelected}>
        <span className={`state ${issue.state}`} role="img" aria-label={states[issue.state]} />
        <span className="summary">
          <strong>{issue.title}</strong>
          <small className="quiet">
            #{issue.id} · {day(issue.createdAt)}
            {issue.team && ` · ${teams[issue.team]}`}
          </small>
        </span>
        {issue.priority !== "normal" && <span className={`tag ${issue.priority}`}>{priorities[issue.priority]}</span>}
      </a>
    </li>
  );
}
