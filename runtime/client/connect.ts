import { eagerParts } from "../link/call-parts.js";
import type { Connection } from "../model/call.js";
import { nodePlatform } from "../platform/node.js";
import { ignore } from "../support/deferred.js";
import { checkOptionNames, readNumbers } from "../support/options.js";
import { now, Timer } from "../support/timer.js";
import { wireOptionsOf } from "../wire/node-registry.js";
import { within } from "./lookup.js";
import type { ConnectOptions, Destination } from "./node-options.js";
import { clientOptionNames } from "./options.js";
import type { Target } from "./pool.js";
import { ReconnectingClient } from "./reconnecting-client.js";
import { type FindTargets, finderFor } from "./targets.js";

const optionNames = [...clientOptionNames, "knownKeys", "lookup", "lookupIntervalMs"];
const SOONEST_LOOKUP_MS = 500;

/**
 * Connects to a server, or spreads calls over several. Resolves after the first handshake, and rejects with the cause
 * when there is none. The connection redials when it needs to, until `close`.
 */
export async function connect(
  destination: Destination | readonly Destination[],
  options: ConnectOptions = {},
): Promise<Connection & AsyncDisposable> {
  checkOptionNames(options, optionNames);
  const given: readonly Destination[] = Array.isArray(destination) ? destination : [destination];
  const destinations = new Set(given.map((one) => (isUrl(one) ? one.href : one)));
  const { lookupIntervalMs } = readNumbers(options, { lookupIntervalMs: 30_000 });
  const client = new ReconnectingClient(
    nodePlatform,
    eagerParts,
    options.headers === undefined ? options : (await import("./headers.js")).withHeaders(options, [...destinations]),
  );
  if (destinations.size === 0) throw new TypeError("The list of addresses is empty; give at least one.");
  const wireOptions = wireOptionsOf(options, false);
  const tls =
    options.tls === undefined && options.knownKeys === undefined
      ? undefined
      : (await import("../transport/tls/client-tls.js")).clientTls(
          options.tls,
          options.knownKeys,
          client.endpoint.logger,
        );
  const finders = await Promise.all([...destinations].map((one) => finderFor(one, { ...options, tls }, wireOptions)));
  // One name whose lookup hangs must not keep a client from the other servers of its list.
  const patienceMs = finders.length > 1 ? client.endpoint.limits.connectTimeoutMs / 4 : undefined;
  const find: FindTargets = async () => (await Promise.all(finders.map((finder) => finder(patienceMs)))).flat();

  const [first] = destinations;
  if (destinations.size === 1 && typeof first === "string") client.destination = first;
  const mayMove = [...destinations].some((one) => typeof one === "string");
  if (options.lazy) {
    client.onDemand = () => {
      client.onDemand = undefined;
      // The lookup's own timer keeps the process alive for the call that is waiting, and that call has a timer too.
      client.endpoint.inCleanContext(() => {
        const found = within(client.endpoint.limits.connectTimeoutMs, find());
        found.then((targets) => client.setTargets(targets), ignore);
        if (mayMove) keepFinding(client, find, lookupIntervalMs);
      });
    };
    return client.open([]);
  }
  const connection = await findAndOpen(client, find);
  if (mayMove) keepFinding(client, find, lookupIntervalMs);
  return connection;
}

/** Goes by its tag, since a test's DOM brings a `URL` of its own. */
function isUrl(value: unknown): value is URL {
  return Object.prototype.toString.call(value) === "[object URL]";
}

/** The lookup and the first dials share one `connectTimeoutMs`. A later dial has all of it. */
async function findAndOpen(client: ReconnectingClient, find: FindTargets): Promise<Connection & AsyncDisposable> {
  const startedAt = now();
  let isOpen = false;
  const withTimeLeft = (target: Target): Target => ({
    ...target,
    dial(link) {
      if (!isOpen) link.startConnectTimer(now() - startedAt);
      return target.dial(link);
    },
  });
  const targets = await within(client.endpoint.limits.connectTimeoutMs, find());
  const connection = await client.open(targets.map(withTimeLeft));
  isOpen = true;
  return connection;
}

/** Looks again at every interval, and sooner when a server has gone, since another may have taken its place. */
function keepFinding(client: ReconnectingClient, find: FindTargets, intervalMs: number): void {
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
      if (!closed) client.setTargets(targets);
    });
  };
  lookAfter(intervalMs);
  client.onServerDown = () => client.endpoint.inCleanContext(() => lookAfter(Math.min(intervalMs, SOONEST_LOOKUP_MS)));
  client.closed.then(() => {
    closed = true;
    timer?.cancel();
  });
}
