import { checkChoice } from "../../support/options.js";

export interface OriginOptions {
  readonly origins?: readonly string[] | undefined;
  readonly credentials?: boolean | undefined;
}

/** Checks the options, and gives the test for a request's `Origin` header. `"*"` lists every origin. */
export function originList({ origins = [], credentials }: OriginOptions): (origin: string) => boolean {
  const isOrigin = (text: string): boolean => text === "*" || (URL.canParse(text) && /^[^/]+\/\/[^/?#]+$/.test(text));
  if (!Array.isArray(origins) || !origins.every(isOrigin)) {
    throw new TypeError('The option origins must be a list such as ["https://app.example.com"], with no paths.');
  }
  checkChoice("credentials", credentials, [true, false]);
  if (credentials && origins.includes("*")) {
    throw new TypeError('With credentials, "*" would let any page act as its visitor; list each origin in origins.');
  }
  const listed = new Set(origins.map((text) => (/^https?:/i.test(text) ? new URL(text).origin : text)));
  return (origin) => listed.has("*") || listed.has(origin);
}
