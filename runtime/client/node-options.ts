import type { LookupFunction } from "node:net";
import type { ConnectionOptions } from "node:tls";
import type { Server } from "../server/server.js";
import type { Pipe } from "../transport/pipe.js";
import type { HmacKey, WireName } from "../wire/node-registry.js";
import type { ClientOptions } from "./options.js";

/** An address, a server in this process, an open stream or child process, or a function that gives one for each link. */
export type Destination = string | URL | Server | Pipe | (() => Pipe | Promise<Pipe>);

export interface ConnectOptions extends ClientOptions {
  readonly wire?: WireName | undefined;
  readonly hmacKey?: HmacKey | undefined;
  /** Node's own options, for an encrypted address. */
  readonly tls?: ConnectionOptions | undefined;
  /** A file in which a server's key is recorded when it is first met, and looked up from then on. */
  readonly knownKeys?: string | undefined;
  /** Replaces `dns.lookup`. */
  readonly lookup?: LookupFunction | undefined;
  /** How often a host name is looked up again, to find the servers that have come and gone behind it. */
  readonly lookupIntervalMs?: number | undefined;
}
