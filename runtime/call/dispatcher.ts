import type { RpcError } from "../errors/rpc-error.js";
import type { Endpoint } from "../link/endpoint.js";
import type { PeerLink } from "../link/link.js";
import type { ClientCall, Interception } from "./interceptors.js";
import type { OutgoingCall } from "./outgoing-call.js";
import type { PayloadFormat } from "./wire.js";

/**
 * How far an attempt got: it never left this process, the peer turned it away as it closed, the peer answered `Busy`
 * or `Unavailable`, its socket was lost after it had been sent, or a proxy answered that it had lost it.
 * Only in the last two cases may the call have run.
 */
export type Setback = "unsent" | "refused" | "shed" | "lost" | "bounced";

/** What finds a link for a call: a link itself, or a lasting connection. */
export interface Dispatcher {
  readonly endpoint: Endpoint;
  readonly interception: Interception<ClientCall> | undefined;
  /** The format that the call will most likely be sent in. */
  readonly format: PayloadFormat;
  /** The address that the user gave, if it was just one. */
  readonly destination?: string | undefined;
  route(call: OutgoingCall): void;
  /** Returns whether it has taken the call for another attempt. */
  retry?(call: OutgoingCall, setback: Setback, error: RpcError, link: PeerLink | undefined): boolean;
  callEnded?(call: OutgoingCall, failure: RpcError | undefined): void;
}
