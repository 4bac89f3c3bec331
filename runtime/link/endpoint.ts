import type { Endpoint } from "../call/endpoint.js";
import type { Interception, ServerInterceptor } from "../call/interceptors.js";
import { Router } from "../call/router.js";
import type { Scheduler } from "../call/scheduler.js";
import type { Platform } from "../contracts.js";
import { defaultLimits } from "../model/limits.js";
import { defaultLogger } from "../support/log.js";
import { checkFunction, readNumbers } from "../support/options.js";
import type { EndpointOptions } from "./options.js";

/** The parts of the call path that not every program needs. In a page, each is there only once it has been loaded. */
export interface CallParts extends Pick<Endpoint, "withRequestSender"> {
  Scheduler: typeof Scheduler;
  Interception: typeof Interception;
}

/** A link needs a little more of its endpoint than a call does. */
export interface LinkEndpoint extends Endpoint {
  readonly parts: CallParts;
}

/** Makes a client's endpoint. A server replaces the parts that are its own. `interceptors` wrap the calls served. */
export function createEndpoint(
  platform: Platform,
  parts: CallParts,
  options: EndpointOptions & { readonly interceptors?: unknown; readonly reverseInterceptors?: unknown },
  interceptors: readonly ServerInterceptor[] = [],
): LinkEndpoint {
  const { logger = defaultLogger, onConnect } = options;
  if (typeof logger?.error !== "function") throw new TypeError("The option logger must be like console or pino.");
  checkFunction("onConnect", onConnect);
  for (const name of ["interceptors", "reverseInterceptors"] as const) {
    const { [name]: list = [] } = options;
    if (!Array.isArray(list) || list.some((interceptor) => typeof interceptor !== "function")) {
      throw new TypeError(`The option ${name} must be a list of functions.`);
    }
  }
  return {
    isServer: false,
    platform,
    parts,
    withRequestSender: parts.withRequestSender,
    limits: readNumbers(options, defaultLimits),
    timeoutMs: readNumbers(options, { timeoutMs: Infinity }).timeoutMs,
    logger,
    onConnect,
    router: new Router(),
    totals: { calls: 0, unstarted: 0 },
    interceptors: [...interceptors],
    inCleanContext: platform.captureContext(),
  };
}
