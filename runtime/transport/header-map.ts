import type { HeaderMap } from "../contracts.js";

/** Copies Node's headers, or those of a `Headers`. HTTP/2's pseudo-headers are left out. */
export function headerMap(given: Readonly<Record<string, string | string[] | undefined>> = {}): HeaderMap {
  // `Object.create(null)` gives a hash table, which is several times slower to fill and to go through.
  const headers: HeaderMap = Object.setPrototypeOf({}, null);
  for (const name of Object.keys(given)) {
    const value = given[name] ?? "";
    if (name[0] !== ":") headers[name] = typeof value === "string" ? value : value.join(", ");
  }
  return headers;
}
