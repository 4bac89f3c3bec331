import type { ClientInterceptor, ServerInterceptor } from "../call/interceptors.js";
import type { RpcError } from "../errors/rpc-error.js";
import { type EndpointOptions, endpointOptionNames } from "../link/options.js";
import { checkChoice, checkFunction, type Optional } from "../support/options.js";
import type { Fetch } from "../transport/fetch/client.js";
import { type CodecName, clientWireOptionNames } from "../wire/registry.js";

import type { HeaderSource } from "./headers.js";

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
  /** `true` makes `connect` resolve at once. The first call then dials. */
  readonly lazy?: boolean | undefined;
  /** Sent with each HTTP request, and outside browsers with a WebSocket's upgrade. A function is asked each time. */
  readonly headers?: HeaderSource | undefined;
  /** Makes the requests to an `http(s)://` address, in place of the platform. */
  readonly fetch?: Fetch | undefined;
  /** As `fetch` takes it. `"include"` sends a page's cookies to another origin. */
  readonly credentials?: "include" | "same-origin" | "omit" | undefined;
  readonly onStateChange?: ((state: ConnectionState, cause: RpcError | undefined) => void) | undefined;
}

export const clientOptionNames: readonly string[] = [
  ...endpointOptionNames,
  ...clientWireOptionNames,
  ..."wire retry reconnect lazy headers fetch credentials onStateChange".split(" "),
];

export function checkClientOptions(options: ClientOptions): void {
  checkChoice("reconnect", options.reconnect, [true, false]);
  checkChoice("lazy", options.lazy, [true, false]);
  checkChoice("credentials", options.credentials, ["include", "same-origin", "omit"]);
  checkFunction("onStateChange", options.onStateChange);
  checkFunction("fetch", options.fetch);
}
