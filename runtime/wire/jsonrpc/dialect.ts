import type { WireSettings } from "../settings.js";

export type JsonRpcWireName = "jsonrpc" | "jsonrpc-lsp" | "jsonrpc-1.0";

/** How this end writes its own calls. It reads every form, and answers each in kind. */
export interface Dialect {
  readonly isLsp: boolean;
  readonly isVersion1: boolean;
  readonly positionalParams: boolean;
}

/** Throws a `TypeError` for settings that promise something that JSON-RPC cannot keep. */
export function dialectOf(name: JsonRpcWireName, settings: WireSettings): Dialect {
  if (settings.keyring !== undefined) {
    throw new TypeError("JSON-RPC cannot sign its calls, so it cannot be used with hmacKey; use TLS and a token.");
  }
  if (!settings.plainPeers) {
    throw new TypeError("plainPeers: false admits only extended Petrel, so it cannot be used with JSON-RPC.");
  }
  const positionalParams = settings.positionalParams ?? false;
  return { isLsp: name === "jsonrpc-lsp", isVersion1: name === "jsonrpc-1.0", positionalParams };
}

export function httpDialectOf(name: string | undefined, settings: WireSettings): Dialect {
  if (name === undefined || name === "jsonrpc" || name === "jsonrpc-1.0") return dialectOf(name ?? "jsonrpc", settings);
  throw new TypeError('Over HTTP the option wire must be "jsonrpc" or "jsonrpc-1.0"; Petrel runs over ws(s)://.');
}
