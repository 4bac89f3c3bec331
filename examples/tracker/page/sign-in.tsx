import { useMutation } from "@tanstack/react-query";
import type { Role } from "../generated/access.ts";
import { session } from "./api.ts";
import { setAccount } from "./cache.ts";
import { keysOf, roles } from "./labels.ts";
import { Problem } from "./problem.tsx";

const abilities: Record<Role, string> = {
  viewer: "Reads issues as they change",
  reporter: "Also opens new issues",
  editor: "Also sets state, priority and team",
};

export function SignIn() {
  const signIn = useMutation({ ...session.signIn.mutationOptions(), onSuccess: setAccount });
  return (
    <section className="card sign-in">
      <h1 className="brand">Tracker</h1>
      <p className="quiet">Choose a role to sign in with.</p>
      {keysOf(roles).map((role) => (
        <button key={role} type="button" disabled={signIn.isPending} onClick={() => signIn.mutate(role)}>
          <strong>{roles[role]}</strong>
          <span className="quiet">{abilities[role]}</span>
        </button>
      ))}
      <Problem error={signIn.error} />
    </section>
  );
}
