import type { LookupFunction } from "node:net";

/**
 * Makes a user's `lookup` answer as `dns.lookup` does when it is asked for all addresses. Node cannot read a lone
 * address there, and ends the process over an empty list, which is how discovery says that no server is up.
 */
export function likeDnsLookup(lookup: LookupFunction): LookupFunction {
  return (host, options, done) =>
    lookup(host, options, (error, found, family) => {
      if (error || !options.all) return done(error, found, family);
      if (!found?.length) return done(Object.assign(new Error(`${host} has no address`), { code: "ENOTFOUND" }), []);
      done(null, typeof found === "string" ? [{ address: found, family: found.includes(":") ? 6 : 4 }] : found);
    });
}
