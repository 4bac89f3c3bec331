import type { Metadata } from "../codec/metadata.js";
import { CLOCK_SLACK_MS, InvalidResponse } from "../errors/call-failures.js";
import { didNotRun, RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { Call, CallOptions, Connection } from "../model/call.js";
import { type Method, type Service, streamsResponses } from "../model/method.js";
import { checkOptionNames } from "../support/options.js";

interface ForwardOptions {
  /** The names of the metadata that pass, in both directions and in any case. By default none does. */
  readonly metadata?: readonly string[] | undefined;
}

type Upstream = Connection | ((call: Call) => Connection | Promise<Connection>);

const REFUSALS: readonly string[] = ["Unauthenticated", "Denied", "Invalid"];

/** Gives handlers for `add` that pass each call on, with its streams, its deadline and its cancel. */
export function forward<Handlers>(service: Service<Handlers>, to: Upstream, options: ForwardOptions = {}): Handlers {
  if (typeof service?.methods !== "object" || (typeof to !== "function" && to?.["~call"] === undefined)) {
    throw new TypeError("forward takes a generated service, then a connection or a function that picks one.");
  }
  checkOptionNames(options, ["metadata"]);
  const { metadata: given = [] } = options;
  if (!Array.isArray(given) || given.some((name) => typeof name !== "string")) {
    throw new TypeError("The option metadata must be a list of names.");
  }
  const names = given.map((name) => name.toLowerCase());

  const start = async (method: Method, request: unknown, call: Call): Promise<unknown> => {
    const connection = typeof to === "function" ? await to(call) : to;
    if (connection?.["~call"] === undefined) throw new TypeError("The function given to forward picked no connection.");
    const result = connection["~call"](method, request, optionsFor(call, names));
    if (streamsResponses(method.kind)) return relay(result as AsyncIterable<unknown>, call);
    return (result as Promise<unknown>).catch((error) => passOn(error, call));
  };
  const handlerOf = (method: Method): unknown =>
    method.request === undefined
      ? (call: Call): unknown => start(method, undefined, call)
      : (request: unknown, call: Call): unknown => start(method, request, call);
  const methods = Object.entries<Method>(service.methods);
  return Object.fromEntries(methods.map(([key, method]) => [key, handlerOf(method)])) as Handlers;
}

function optionsFor(call: Call, names: readonly string[]): CallOptions {
  const { signal } = call;
  if (names.length === 0) return { signal };
  const chosen = (metadata: Metadata): Metadata =>
    Object.fromEntries(Object.entries(metadata).filter(([name]) => names.includes(name.toLowerCase())));
  return {
    signal,
    metadata: chosen(call.metadata),
    onMetadata(metadata, how) {
      const passing = chosen(metadata);
      if (Object.keys(passing).length > 0) call.sendMetadata(passing, how);
    },
  };
}

async function* relay(items: AsyncIterable<unknown>, call: Call): AsyncIterable<unknown> {
  try {
    yield* items;
  } catch (error) {
    await passOn(error, call);
  }
}

/** What a handler merely met is hidden from its caller, so a refusal that is about this very call is made anew. */
async function passOn(error: unknown, { signal, deadline = Infinity }: Call): Promise<never> {
  if (!(error instanceof RpcError)) throw error;
  const { name, status, message, issues, retryAfterMs } = error;
  if (didNotRun(error)) {
    // The message of `Unavailable` names the peer's address.
    throw new RpcError(Status.Busy, name === "Busy" ? message : "The service cannot be reached", {
      retryAfterMs,
      cause: error,
    });
  }
  if (REFUSALS.includes(name) && !(error instanceof InvalidResponse))
    throw new RpcError(status, message, { issues, cause: error });
  if (name === "DeadlineExceeded" && deadline - Date.now() < CLOCK_SLACK_MS && !signal.aborted) {
    await new Promise((resolve) => signal.addEventListener("abort", resolve));
  }
  throw error;
}
