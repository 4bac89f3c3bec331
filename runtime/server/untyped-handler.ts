import type { Endpoint } from "../call/endpoint.js";
import { isReservedName, type Route } from "../call/router.js";
import { untypedPayload } from "../codec/untyped.js";
import { messageOf } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { Call, Reply } from "../model/call.js";
import { untypedMethod } from "../model/method.js";
import { isThenable } from "../support/deferred.js";

export interface UntypedReply {
  readonly status: number;
  readonly payload?: Uint8Array | string | undefined;
}

export type UntypedHandler = (payload: Uint8Array, call: Call) => UntypedReply | Promise<UntypedReply>;

/** Go's client crashes on any other number up to 1024. */
const PETREL_STATUSES: readonly number[] = [100, 101, 198, 199, 200, 400, 401, 402, 497, 498, 499, 500, 501, 502, 599];

export function untypedInvoker(handler: UntypedHandler): Route["invoke"] {
  return (payload, call) => {
    const reply = handler(payload as Uint8Array, call);
    return isThenable(reply) ? Promise.resolve(reply).then(checkReply) : checkReply(reply);
  };
}

/** A handler of bytes cannot stream, and the names that are reserved stay so. */
export function fallbackRoutes(handler: UntypedHandler): NonNullable<Endpoint["fallback"]> {
  const invoke = untypedInvoker(handler);
  return (name, kind) => {
    if (isReservedName(name) || (kind !== "unary" && kind !== "notify")) return undefined;
    return { method: { ...untypedMethod(name), kind }, invoke, stats: { calls: 0, failures: 0, totalMs: 0 } };
  };
}

function checkReply(reply: UntypedReply | undefined): Reply {
  const status = reply?.status;
  if (typeof status !== "number") throw new TypeError("An untyped handler must return { status, payload }.");
  const isOwn = Number.isInteger(status) && status > 1024 && status <= 0xffff;
  // `Unavailable` would tell the caller that the handler did not run.
  if (isOwn ? status === Status.Unavailable : !PETREL_STATUSES.includes(status)) {
    throw new RangeError(`A handler cannot answer with the status ${status}; an application's are 1025 to 64999.`);
  }
  try {
    return { status, payload: untypedPayload(reply?.payload) };
  } catch (error) {
    // As `Invalid` it would reach the caller, who is not at fault.
    throw new TypeError(messageOf(error));
  }
}
