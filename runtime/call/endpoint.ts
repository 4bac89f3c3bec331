import type { Account, InContext, Platform } from "../contracts.js";
import type { Link } from "../model/call.js";
import type { Limits } from "../model/limits.js";
import type { MethodKind } from "../model/method.js";
import type { Logger } from "../support/log.js";
import type { ServerInterceptor } from "./interceptors.js";
import type { RequestSender } from "./request-sender.js";
import type { Route, Router } from "./router.js";

/** What the links of one server, or of one client, share. */
export interface Endpoint {
  readonly isServer: boolean;
  readonly platform: Platform;
  readonly limits: Limits;
  readonly timeoutMs: number;
  readonly logger: Logger;
  readonly onConnect: ((link: Link) => unknown) | undefined;
  readonly router: Router;
  /** Gives a route for a name that the router lacks, on a server that has a fallback. */
  fallback?: (name: string, kind: MethodKind) => Route | undefined;
  readonly totals: Totals;
  /** Wrap the calls that this end serves. */
  readonly interceptors: readonly ServerInterceptor[];
  /** The async context in which the server or client was made. */
  readonly inCleanContext: InContext;
  /** Few pages send streams, so there the class is loaded by the first call that does, and this gives a promise. */
  withRequestSender(use: (Sender: typeof RequestSender) => void): Promise<void> | undefined;
}

/** What all the links of an endpoint hold between them. */
export interface Totals {
  calls: number;
  /** Calls that were answered without starting, and are still in the interceptors. */
  unstarted: number;
}

/** A link's account as the core sees it. Calls may outlast their link, so `close` leaves what they hold. */
export interface CallAccount extends Account {
  /** How many handlers are at work, which some still are after a cancel. */
  readonly runningCalls: number;
  /** Called, on a stack of its own, when a call that could not start might now. */
  onRoom: (() => void) | undefined;
  /** Counts the bytes of a request or of stream items, or gives them back. */
  holdForCall(change: number): void;
  addCall(): void;
  mayStartCall(): boolean;
  startCall(): void;
  removeCall(hasStarted: boolean): void;
}
