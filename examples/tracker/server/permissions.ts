import { RpcError, type ServerInterceptor, Status } from "petrel-rpc";
import { type Account, anonymous, needs, type Permission, type Role } from "../generated/access.ts";
import type { Sessions } from "./sessions.ts";

declare module "petrel-rpc" {
  interface CallState {
    /** Set for every method that is not `@anonymous`. */
    role: Role;
  }
}

const granted: Record<Role, Permission[]> = {
  viewer: ["read"],
  reporter: ["read", "create"],
  editor: ["read", "create", "edit"],
};

export const accountOf = (role: Role): Account => ({ role, permissions: granted[role] });

/** Enforces the schema's `@needs`, so that no handler has to. */
export function checkPermissions(sessions: Sessions): ServerInterceptor {
  return (call, next) => {
    if (anonymous.of(call)) return next();
    const role = sessions.roleOf(call.metadata.cookie);
    if (role === undefined) throw new RpcError(Status.Unauthenticated, "Sign in first");
    const permission = needs.of(call);
    // A method whose annotation was forgotten is closed to all.
    if (permission === undefined || !granted[role].includes(permission)) {
      throw new RpcError(Status.Denied, `The ${role} role may not call ${call.name}`);
    }
    call.state.role = role;
    return next();
  };
}
