import { RpcError, Status } from "petrel-rpc";
import { Duplicate, type Issue, type IssuesHandlers, NoSuchIssue } from "../generated/issues.ts";
import type { Sessions } from "./sessions.ts";
import type { Store } from "./store.ts";

export function issueHandlers(store: Store, sessions: Sessions): IssuesHandlers {
  function get(id: number): Issue {
    const issue = store.data.issues.find((one) => one.id === id);
    if (issue === undefined) throw new NoSuchIssue();
    return issue;
  }

  function put(fields: Omit<Issue, "revision">): Issue {
    const issue = { ...fields, revision: store.data.revision + 1 };
    const others = store.data.issues.filter(({ id }) => id !== issue.id);
    store.save({ revision: issue.revision, issues: [...others, issue].sort((a, b) => a.id - b.id) });
    return issue;
  }

  return {
    get,
    list({ state, before = Infinity, limit }) {
      const matching = store.data.issues.filter((issue) => state === undefined || issue.state === state);
      const older = matching.filter(({ id }) => id < before).reverse();
      const last = older.length > limit ? older[limit - 1] : undefined;
      return { issues: older.slice(0, limit), total: matching.length, ...(last && { next: last.id }) };
    },
    create(draft, call) {
      const { issues } = store.data;
      const title = draft.title.toLowerCase();
      const twin = issues.find((issue) => issue.state !== "done" && issue.title.toLowerCase() === title);
      if (twin) throw new Duplicate({ id: twin.id });
      const id = (issues.at(-1)?.id ?? 0) + 1;
      return put({ ...draft, id, state: "open", team: null, author: call.state.role, createdAt: new Date() });
    },
    update(patch) {
      const old = get(patch.id);
      // A default stands in for a field that was left out, and not for null.
      const { state = old.state, priority = old.priority, team = old.team } = patch;
      return put({ ...old, state, priority, team });
    },
    async *watch({ after = store.data.revision }, { metadata, signal }) {
      let sent: number | undefined;
      // The interceptor ran once, at the start, and a stream can outlast its session.
      while (sessions.roleOf(metadata.cookie) !== undefined) {
        const { revision, issues } = store.data;
        if (revision === sent) {
          await store.nextSave(signal);
        } else {
          yield { revision, issues: issues.filter((issue) => issue.revision > (sent ?? after)) };
          sent = revision;
        }
      }
      throw new RpcError(Status.Unauthenticated, "The session has ended");
    },
  };
}
