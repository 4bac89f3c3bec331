import type { ServerInterceptor } from "../call/interceptors.js";
import { Router } from "../call/router.js";
import type { RpcError } from "../errors/rpc-error.js";
import { defaultLimits, type Limits } from "../model/limits.js";
import { defaultLogger, type Logger } from "../support/log.js";
import { checkChoice, readNumbers } from "../support/options.js";
import type { EndpointOptions } from "./options.js";

/** Runs a function in the async context that was current when this was made. */
export type InContext = (run: () => void) => void;

/** What differs between Node and a browser above the transports. */
export interface Platform {
  captureContext(): InContext;
  /** Runs a function once the promise callbacks that are due have all run, and before the next I/O. */
  afterMicrotasks(run: () => void): void;
  /** Runs a function once timers and I/O have had their turn. Like `afterMicrotasks`, it heeds no test's fake clock. */
  nextTurn(run: () => void): void;
}

/** What all the links of a server or client hold between them. */
export interface Load {
  calls: number;
  bytes: number;
  /** Calls that were answered without starting, and are still in the interceptors. */
  unstarted: number;
  /** Gives the reason to turn away more work from a link that holds this many bytes. */
  refusal?(linkBytes: number, isNewCall: boolean): RpcError | undefined;
}

/** What the links of one server, or of one lasting connection, share. */
export interface Endpoint {
  readonly isServer: boolean;
  readonly platform: Platform;
  readonly limits: Limits;
  readonly timeoutMs: number;
  readonly logger: Logger;
  readonly onConnect: EndpointOptions["onConnect"];
  readonly router: Router;
  readonly load: Load;
  /** Wrap the calls that this end serves. */
  readonly interceptors: readonly ServerInterceptor[];
  /** Handlers start here, since the context that is current when a call arrives may be another call's. */
  readonly inCleanContext: InContext;
}

/** Makes a client's endpoint. A server replaces the parts that are its own. `interceptors` wrap the calls served. */
export function createEndpoint(
  platform: Platform,
  options: EndpointOptions & { readonly interceptors?: unknown; readonly reverseInterceptors?: unknown },
  interceptors: readonly ServerInterceptor[] = [],
): Endpoint {
  const { logger = defaultLogger, onConnect } = options;
  checkChoice("plainPeers", options.plainPeers, [true, false]);
  if (typeof logger?.error !== "function") throw new TypeError("The option logger must be like console or pino.");
  if (onConnect !== undefined && typeof onConnect !== "function") {
    throw new TypeError("The option onConnect must be a function.");
  }
  for (const name of ["interceptors", "reverseInterceptors"] as const) {
    const { [name]: list = [] } = options;
    if (!Array.isArray(list) || list.some((interceptor) => typeof interceptor !== "function")) {
      throw new TypeError(`The option ${name} must be a list of functions.`);
    }
  }
  return {
    isServer: false,
    platform,
    limits: readNumbers(options, defaultLimits),
    timeoutMs: readNumbers(options, { timeoutMs: Infinity }).timeoutMs,
    logger,
    onConnect,
    router: new Router(),
    load: { calls: 0, bytes: 0, unstarted: 0 },
    interceptors: [...interceptors],
    inCleanContext: platform.captureContext(),
  };
}
