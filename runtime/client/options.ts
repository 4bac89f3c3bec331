import type { ClientInterceptor, ServerInterceptor } from "../call/interceptors.js";
import type { RpcError } from "../errors/rpc-error.js";
import { type EndpointOptions, endpointOptionNames } from "../link/options.js";
import { checkChoice, type Optional } from "../support/options.js";
import { type CodecName, clientWireOptionNames } from "../wire/registry.js";

export type ConnectionState = "connecting" | "connected" | "disconnected" | "closed";

export interface RetryPolicy {
  /** How often a call is tried, the first time included. A failed dial counts for the calls that waited for it. */
  readonly maxAttempts: number;
  /** The first delay between attempts and between dials. It doubles each time, with jitter. */
  readonly baseDelayMs: number;
  readonly maxDelayMs: number;
  /** How many retries that wait for no new link may be spent in a row. Each success earns back a tenth of one. */
  readonly budget: number;
}

export const defaultRetryPolicy: RetryPolicy = { maxAttempts: 6, baseDelayMs: 100, maxDelayMs: 3_000, budget: 100 };

/** The options of `connect` that mean the same in Node and in a browser. */
export interface ClientOptions extends EndpointOptions {
  /** `"json"` keeps an extended connection readable. */
  readonly codec?: CodecName | undefined;
  /** Sends JSON-RPC params as a list, in the order of their field numbers, for servers that take no names. */
  readonly positionalParams?: boolean | undefined;
  /** Wrap the calls that this client makes, the first outermost. */
  readonly interceptors?: readonly ClientInterceptor[] | undefined;
  /** Wrap the calls that this client serves to its server. */
  readonly reverseInterceptors?: readonly ServerInterceptor[] | undefined;
  /** `false` never sends a call twice. */
  readonly retry?: false | Optional<RetryPolicy> | undefined;
  /** `false` ends the connection with its link. */
  readonly reconnect?: boolean | undefined;
  readonly onStateChange?: ((state: ConnectionState, cause: RpcError | undefined) => void) | undefined;
}

export const clientOptionNames: readonly string[] = [
  ...endpointOptionNames,
  ...clientWireOptionNames,
  ..."wire retry reconnect onStateChange".split(" "),
];

export function checkClientOptions(options: ClientOptions): void {
  checkChoice("reconnect", options.reconnect, [true, false]);
  if (options.onStateChange !== undefined && typeof options.onStateChange !== "function") {
    throw new TypeError("The option onStateChange must be a function.");
  }
}
