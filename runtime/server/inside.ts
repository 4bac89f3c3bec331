import type { ServerTls } from "../transport/tls/server-tls.js";
import type { ServerCore } from "./core.js";
import type { Listeners } from "./listeners.js";

export interface ServerInside {
  readonly core: ServerCore;
  readonly listeners: Listeners;
  readonly tls: ServerTls | undefined;
}

/** A server has a function here that gives its inside. Unlike a private field, that also works behind a `Proxy`. */
const INSIDE = Symbol("petrel-rpc.inside");

export function setInside(server: object, get: () => ServerInside): void {
  Object.defineProperty(server, INSIDE, { value: get, configurable: true });
}

/** Gives the inside of a `Server` of this copy of the package, or nothing for any other value. */
export function insideOf(server: unknown): ServerInside | undefined {
  return (server as { [INSIDE]?(): ServerInside } | undefined)?.[INSIDE]?.();
}

/** `knownKeys` promises that no other client gets in, which only a TLS listener of the server's own can keep. */
export function checkNoKnownKeys({ tls }: Pick<ServerInside, "tls">, door: string): void {
  if (tls?.knownKeys === undefined) return;
  throw new TypeError(
    `${door} cannot check a client's key, so it cannot be used with knownKeys; listen on tls://, wss:// or https://.`,
  );
}
