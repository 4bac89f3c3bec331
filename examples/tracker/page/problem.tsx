const lostLink = ["ReadFailed", "WriteFailed", "Unavailable", "DeadlineExceeded"];

/** Shows an error that its caller has no better words for. */
export function Problem({ error }: { error: Error | null }) {
  if (error === null) return null;
  return (
    <p className="problem" role="alert">
      {lostLink.includes(error.name) ? "The server is not answering. Try again in a moment." : error.message}
    </p>
  );
}
