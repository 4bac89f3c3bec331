import type { LookupFunction } from "node:net";
import type { ConnectionOptions } from "node:tls";
import type { Connection } from "../model/call.js";
import type { Server } from "../server/server.js";
import { checkOptionNames, readNumbers } from "../support/options.js";
import { now, Timer } from "../support/timer.js";
import { nodePlatform } from "../transport/node-platform.js";
import type { Pipe } from "../transport/pipe.js";
import { wireSettings } from "../wire/node-settings.js";
import type { HmacKey } from "../wire/petrel/hmac.js";
import type { WireName } from "../wire/wires.js";
import { LastingConnection } from "./lasting-connection.js";
import { within } from "./lookup.js";
import { type ClientOptions, clientOptionNames } from "./options.js";
import type { Target } from "./pool.js";
import { type FindTargets, finderFor } from "./targets.js";

/** An address, a server in this process, an open stream or child process, or a function that gives one for each link. */
export type Destination = string | Server | Pipe | (() => Pipe | Promise<Pipe>);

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

const optionNames = [...clientOptionNames, "knownKeys", "lookup", "lookupIntervalMs"];
const SOONEST_LOOKUP_MS = 500;

/**
 * Connects to a server, or spreads calls over several. Resolves after the first handshake, and rejects with the cause
 * when there is none. The connection redials when it needs to, until `close`.
 */
export async function connect(
  destination: Destination | readonly Destination[],
  options: ConnectOptions = {},
): Promise<Connection> {
  checkOptionNames(options, optionNames);
  const { lookupIntervalMs } = readNumbers(options, { lookupIntervalMs: 30_000 });
  const connection = new LastingConnection(nodePlatform, options);
  const destinations = new Set<Destination>(Array.isArray(destination) ? destination : [destination]);
  if (destinations.size === 0) throw new TypeError("The list of addresses is empty; give at least one.");
  const settings = wireSettings(options, false);
  const tls =
    options.tls === undefined && options.knownKeys === undefined
      ? undefined
      : (await import("../transport/tls/client-tls.js")).clientTls(
          options.tls,
          options.knownKeys,
          connection.endpoint.logger,
        );
  const finders = await Promise.all([...destinations].map((one) => finderFor(one, { ...options, tls }, settings)));
  // One name whose lookup hangs must not keep a client from the other servers of its list.
  const patienceMs = finders.length > 1 ? connection.endpoint.limits.connectTimeoutMs / 4 : undefined;
  const find: FindTargets = async () => (await Promise.all(finders.map((finder) => finder(patienceMs)))).flat();

  const [first] = destinations;
  if (destinations.size === 1 && typeof first === "string") connection.destination = first;
  await findAndOpen(connection, find);
  if ([...destinations].some((one) => typeof one === "string")) keepFinding(connection, find, lookupIntervalMs);
  return connection;
}

/** The lookup and the first dials share one `connectTimeoutMs`. A later dial has all of it. */
async function findAndOpen(connection: LastingConnection, find: FindTargets): Promise<void> {
  const startedAt = now();
  let isOpen = false;
  const withTimeLeft = (target: Target): Target => ({
    ...target,
    dial(link) {
      if (!isOpen) {
        link.stopConnectTimer();
        link.startConnectTimer(now() - startedAt);
      }
      return target.dial(link);
    },
  });
  const targets = await within(connection.endpoint.limits.connectTimeoutMs, find());
  await connection.open(targets.map(withTimeLeft));
  isOpen = true;
}

/** Looks again at every interval, and sooner when a server has gone, since another may have taken its place. */
function keepFinding(connection: LastingConnection, find: FindTargets, intervalMs: number): void {
  let foundAt = now();
  let timer: Timer | undefined;
  let closed = false;
  const lookAfter = (delayMs: number): void => {
    timer?.cancel();
    timer = new Timer(foundAt + delayMs - now(), async () => {
      foundAt = now();
      // Set first, so that a lookup which never answers is not the last.
      lookAfter(intervalMs);
      const targets = await find();
      if (!closed) connection.setTargets(targets);
    });
  };
  lookAfter(intervalMs);
  connection.onServerDown = () =>
    connection.endpoint.inCleanContext(() => lookAfter(Math.min(intervalMs, SOONEST_LOOKUP_MS)));
  connection.closed.then(() => {
    closed = true;
    timer?.cancel();
  });
}
