import type { HeaderMap } from "../contracts.js";

/** Takes the entries of Node's headers or of a `Headers`. HTTP/2's pseudo-headers are left out. */
export function headerMap(entries: Iterable<readonly [string, string | string[] | undefined]> = []): HeaderMap {
  const headers: HeaderMap = Object.create(null);
  for (const [name, value = ""] of entries) {
    if (name[0] !== ":") headers[name] = typeof value === "string" ? value : value.join(", ");
  }
  return headers;
}
