import { useQuery } from "@tanstack/react-query";
import { session } from "./api.ts";
import { Problem } from "./problem.tsx";
import { SignIn } from "./sign-in.tsx";
import { Workspace } from "./workspace.tsx";

export function App() {
  const { data: account, error } = useQuery({
    ...session.current.queryOptions(),
    // No stream is open yet to say when the server is back.
    refetchInterval: ({ state }) => (state.status === "error" ? 1000 : false),
  });
  if (account) return <Workspace key={account.role} account={account} />;
  return <main className="welcome">{account === null ? <SignIn /> : <Problem error={error} />}</main>;
}
