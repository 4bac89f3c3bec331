import { useMutation } from "@tanstack/react-query";
import { type ChangeEvent, type SyntheticEvent, useEffect, useRef, useState } from "react";
import { Draft } from "../generated/issues.ts";
import { issues } from "./api.ts";
import { setIssue } from "./cache.ts";
import { Choice } from "./choice.tsx";
import { priorities } from "./labels.ts";
import { Problem } from "./problem.tsx";

export function NewIssue({ onClose }: { onClose(): void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current?.showModal(), []);
  const close = () => dialog.current?.close();

  const [draft, setDraft] = useState<Draft>({ title: "", description: "", priority: "normal" });
  const [wasSubmitted, setWasSubmitted] = useState(false);
  const create = useMutation({
    ...issues.create.mutationOptions(),
    onSuccess(issue) {
      setIssue(issue);
      location.hash = String(issue.id);
      close();
    },
  });

  // The rules and their words are the schema's, so the form and the server cannot disagree.
  const checked = Draft["~standard"].validate({ ...draft, title: draft.title.trim() });
  const faultOf = (name: keyof Draft) =>
    wasSubmitted ? checked.issues?.find(({ path }) => path?.[0] === name)?.message : undefined;

  const field = (name: "title" | "description") => ({
    id: name,
    value: draft[name],
    "aria-invalid": faultOf(name) !== undefined,
    "aria-describedby": `${name}-fault`,
    onChange: ({ target }: ChangeEvent<HTMLInputElement | HTMLTextAreaElement>) =>
      setDraft({ ...draft, [name]: target.value }),
  });

  function submit(event: SyntheticEvent) {
    event.preventDefault();
    setWasSubmitted(true);
    if (!checked.issues) create.mutate(checked.value);
  }

  return (
    <dialog ref={dialog} className="card" aria-labelledby="new-issue" onClose={onClose}>
      <form onSubmit={submit}>
        <h2 id="new-issue">New issue</h2>
        <div className="field">
          <label htmlFor="title">Title</label>
          <input {...field("title")} autoComplete="off" />
          <small id="title-fault">{faultOf("title")}</small>
        </div>
        <div className="field">
          <label htmlFor="description">Description</label>
          <textarea {...field("description")} rows={4} />
          <small id="description-fault">{faultOf("description")}</small>
        </div>
        <Choice
          label="Priority"
          options={priorities}
          value={draft.priority}
          onChange={(priority) => setDraft({ ...draft, priority })}
        />
        {create.error?.name === "Duplicate" ? (
          <p className="problem" role="alert">
            <a href={`#${create.error.details.id}`} onClick={close}>
              Issue #{create.error.details.id}
            </a>{" "}
            already has this title.
          </p>
        ) : (
          <Problem error={create.error} />
        )}
        <footer className="actions">
          <button type="button" onClick={close}>
            Cancel
          </button>
          <button type="submit" className="primary" disabled={create.isPending}>
            Create
          </button>
        </footer>
      </form>
    </dialog>
  );
}
