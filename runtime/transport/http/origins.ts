/** Checks the option `origins`, and gives the test for a request's `Origin` header. `"*"` lists every origin. */
export function originList(origins: readonly string[] = []): (origin: string) => boolean {
  const isOrigin = (text: string): boolean => text === "*" || (URL.canParse(text) && /^[^/]+\/\/[^/?#]+$/.test(text));
  if (!Array.isArray(origins) || !origins.every(isOrigin)) {
    throw new TypeError('The option origins must be a list such as ["https://app.example.com"], with no paths.');
  }
  const listed = new Set(origins.map((text) => (/^https?:/i.test(text) ? new URL(text).origin : text)));
  return (origin) => listed.has("*") || listed.has(origin);
}
