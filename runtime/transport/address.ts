const NETWORK_SCHEMES = ["tcp", "tls", "ws", "wss", "http", "https"] as const;

export interface NetworkAddress {
  readonly scheme: (typeof NETWORK_SCHEMES)[number];
  /** An IPv6 address has no brackets here. */
  readonly host: string;
  readonly port: number;
  readonly encrypted: boolean;
  readonly url: URL;
}

export type Address =
  NetworkAddress | { readonly scheme: "unix"; readonly path: string } | { readonly scheme: "stdio" };

/** Throws a `TypeError` that shows the right form. */
export function parseAddress(text: string, hasTls: boolean): Address {
  if (text === "stdio:") return { scheme: "stdio" };
  // A password or a token in a URL must not reach a log.
  const shown = JSON.stringify(
    String(text)
      .replace(/^(\w+:\/\/)?.*@/, "$1…@")
      .replace(/([?#]).*/, "$1…"),
  );
  const wrong = (fix: string): TypeError => new TypeError(`The address ${shown} ${fix}.`);
  const prefix = /^(\w+):\/\//.exec(text)?.[1];
  if (prefix === "unix") {
    if (text[7] !== "/") throw wrong("needs an absolute path, as in unix:///run/shop.sock");
    return { scheme: "unix", path: text.slice(7) };
  }
  const scheme = NETWORK_SCHEMES.find((known) => known === prefix);
  if (scheme === undefined)
    throw wrong("must begin with tcp://, tls://, unix://, ws(s):// or http(s)://, or be stdio:");

  const url = URL.canParse(text) ? new URL(text) : undefined;
  const isSocket = scheme === "tcp" || scheme === "tls";
  if (!url?.hostname || url.hash || (isSocket && (url.port === "" || url.pathname.length > 1 || url.search))) {
    throw wrong(`must have the form ${scheme}://host:port, with an IPv6 host in brackets`);
  }
  if (url.username || url.password) throw wrong("cannot hold a user name or password; send those as metadata");
  const encrypted = scheme === "tls" || scheme === "wss" || scheme === "https";
  if (hasTls && !encrypted) {
    throw wrong(`is not encrypted, yet TLS options are given; use ${scheme === "tcp" ? "tls" : `${scheme}s`}://`);
  }
  const port = url.port === "" ? (encrypted ? 443 : 80) : Number(url.port);
  return { scheme, host: url.hostname.replace(/^\[|\]$/g, ""), port, encrypted, url };
}

export function formatAddress(scheme: string, host: string, port: number): string {
  return `${scheme}://${host.includes(":") ? `[${host}]` : host}:${port}`;
}

/** The path and query of an HTTP request. `path` goes after the address's own. */
export function requestTarget({ url: { pathname, search } }: NetworkAddress, path: string): string {
  return (path === "" ? pathname : pathname.replace(/\/$/, "") + path) + search;
}
