import type { LookupAddress } from "node:dns";
import type { LookupFunction } from "node:net";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import { Timer } from "../support/timer.js";
import { likeDnsLookup } from "../transport/lookup.js";

/**
 * Gives the addresses of the servers behind a host name. An IPv4 and an IPv6 address are taken for the
 * same server, as those of `localhost` are, so only one family is used: IPv4 where the name has it.
 */
export async function serversOf(host: string, lookup: LookupFunction | undefined): Promise<string[]> {
  if (process.getBuiltinModule("node:net").isIP(host) !== 0) return [host];
  const found = await new Promise<LookupAddress[]>((resolve, reject) => {
    const find = likeDnsLookup(lookup ?? (process.getBuiltinModule("node:dns").lookup as LookupFunction));
    find(host, { all: true }, (error, addresses) => (error ? reject(error) : resolve(addresses as LookupAddress[])));
  });
  const family = found.some((entry) => entry.family === 4) ? 4 : 6;
  return [...new Set(found.filter((entry) => entry.family === family).map((entry) => entry.address))];
}

export function within<Value>(limitMs: number, lookup: Promise<Value>): Promise<Value> {
  return new Promise((resolve, reject) => {
    const message = `Looking up the host name took longer than connectTimeoutMs (${limitMs} ms)`;
    const timer = new Timer(limitMs, () => reject(new RpcError(Status.Unavailable, message)), true);
    lookup.then(resolve, reject).finally(() => timer.cancel());
  });
}
