import type { SessionHandlers } from "../generated/access.ts";
import { accountOf } from "./permissions.ts";
import type { Sessions } from "./sessions.ts";

export function sessionHandlers(sessions: Sessions): SessionHandlers {
  return {
    signIn(role, call) {
      call.sendMetadata({ "set-cookie": sessions.start(call.metadata.cookie, role) });
      return accountOf(role);
    },
    signOut(call) {
      call.sendMetadata({ "set-cookie": sessions.end(call.metadata.cookie) });
    },
    current(call) {
      const role = sessions.roleOf(call.metadata.cookie);
      return role === undefined ? null : accountOf(role);
    },
  };
}
