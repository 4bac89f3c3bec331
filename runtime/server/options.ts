import type { IncomingMessage, OutgoingHttpHeader, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import type { TlsOptions } from "node:tls";
import type { ClientInterceptor, ServerInterceptor } from "../call/interceptors.js";
import { type EndpointOptions, endpointOptionNames } from "../link/options.js";
import type { LinkState } from "../model/call.js";
import type { Optional } from "../support/options.js";
import type { HmacKey, WireName } from "../wire/node-registry.js";
import { serverWireOptionNames } from "../wire/registry.js";

/** Limits on a server as a whole. Past one, it answers `Busy`. */
export interface ServerLimits {
  readonly maxConnections: number;
  /** Calls that are running or waiting to, on all connections. */
  readonly maxTotalCalls: number;
  /** Bytes of requests and unsent replies in memory, on all connections. */
  readonly maxTotalBytes: number;
}

export const defaultServerLimits: ServerLimits = {
  maxConnections: 100_000,
  maxTotalCalls: 100_000,
  maxTotalBytes: 2 ** 30,
};

export interface ServerOptions extends EndpointOptions, Optional<ServerLimits> {
  /** One key, or several by name. With a key, no call runs that is not signed. */
  readonly hmacKey?: HmacKey | Readonly<Record<string, HmacKey>> | undefined;
  /** Node's own options, for the encrypted addresses that this server listens on. */
  readonly tls?: TlsOptions | undefined;
  /** A file of the public keys of the clients that are let in, each with a name for `link.keyName`. */
  readonly knownKeys?: string | undefined;
  /** Wrap the calls that this server serves, the first outermost. They start before the request is decoded. */
  readonly interceptors?: readonly ServerInterceptor[] | undefined;
  /** Wrap the calls that this server makes to its clients. */
  readonly reverseInterceptors?: readonly ClientInterceptor[] | undefined;
  /** Closes a link that has had no call for so long. Off by default. */
  readonly idleTimeoutMs?: number | undefined;
  /** Answers `rpc.discover` with an OpenRPC document of all that this server serves, and gRPC's reflection. Off by default. */
  readonly reflection?: boolean | undefined;
}

export const serverOptionNames: readonly string[] = [
  ...endpointOptionNames,
  ...serverWireOptionNames,
  ...Object.keys(defaultServerLimits),
  "idleTimeoutMs",
  "knownKeys",
  "reflection",
];

export interface ListenOptions {
  /** An `http(s)://` address, `httpHandler` and `fetchHandler` also take several. */
  readonly wire?: WireName | readonly WireName[] | undefined;
  /** The pages that may call from a browser, besides the server's own, such as `"https://app.example.com"`. */
  readonly origins?: readonly string[] | undefined;
  /** `true` lets the pages in `origins` send their cookies over HTTP. */
  readonly credentials?: boolean | undefined;
}

export interface AddressOptions extends ListenOptions {
  /** The permissions of a Unix socket, such as `0o660`. */
  readonly mode?: number | undefined;
}

export const listenOptionNames: readonly string[] = ["wire", "origins", "credentials"];

export interface FetchHandlerOptions<Rest extends unknown[]> extends ListenOptions {
  /** Gives what the link's `state` begins with, from all that the platform passes. Throwing refuses the request. */
  readonly state?: ((request: Request, ...rest: Rest) => object | Promise<object>) | undefined;
}

/** Listens to an HTTP server's `upgrade` event. `state` is what the new link's `state` begins with. */
export type UpgradeHandler = (request: IncomingMessage, socket: Duplex, head: Buffer, state?: LinkState) => void;

/** The parts of Fastify's reply that a handler needs in order to write its own response. */
interface WrappedResponse {
  readonly raw: ServerResponse;
  hijack(): unknown;
  getHeaders(): Readonly<Record<string, OutgoingHttpHeader | undefined>>;
}

/** Takes the request and response of node:http, Express or Fastify. `state` is what the link's `state` begins with. */
export type HttpHandler = (
  request: (IncomingMessage | { readonly raw: IncomingMessage }) & { readonly body?: unknown },
  response: ServerResponse | WrappedResponse,
  state?: object,
) => void;

export type FetchHandler<Rest extends unknown[] = []> = (request: Request, ...rest: Rest) => Promise<Response>;
