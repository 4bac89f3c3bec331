import type { InContext, Wire } from "../contracts.js";
import type { Link } from "../model/call.js";
import type { CallAccount, Endpoint } from "./endpoint.js";
import type { Router } from "./router.js";

/** What a call needs of the link that it came on. */
export interface ServingLink {
  readonly peer: Link;
  readonly endpoint: Endpoint;
  readonly router: Router;
  readonly account: CallAccount;
  readonly wire: Wire;
  readonly inContext: InContext;
  /** Whether `onConnect` was completed, so that handlers may start. */
  readonly isAccepted: boolean;
  readonly ended: boolean;
  closeIfDrained(): void;
}
