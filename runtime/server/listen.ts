import { ignore } from "../support/deferred.js";
import { log } from "../support/log.js";
import { parseAddress } from "../transport/address.js";
import { verifiedCertificate } from "../transport/dial-socket.js";
import { type Listener, type ListenForSockets, listenOnSocket } from "../transport/listen-socket.js";
import { adviceFor } from "../transport/socket-errors.js";
import { StreamChannel } from "../transport/stream-channel.js";
import type { ServerTls } from "../transport/tls/server-tls.js";
import { loadWire, type StartWire } from "../wire/wires.js";
import type { Host } from "./host.js";
import type { ListenOptions } from "./options.js";

export interface ListenRequest {
  readonly host: Host;
  readonly options: ListenOptions;
  readonly tls: ServerTls | undefined;
  /** The listener has failed after it began. */
  onError(error: Error): void;
}

/** Starts the kind of listener that an address asks for. */
export async function listen(text: string, { host, options, tls, onError }: ListenRequest): Promise<Listener> {
  const address = parseAddress(text, tls !== undefined);
  if (address.scheme === "stdio") return listenOnStdio(host, options);
  if (address.scheme !== "unix" && address.encrypted && tls === undefined) {
    throw new TypeError(
      `A ${address.scheme}:// address needs a certificate; give the server the option tls: { cert, key }.`,
    );
  }
  const { limits, logger } = host.endpoint;
  const listenForSockets: ListenForSockets = (onSocket) =>
    listenOnSocket(address, tls, limits.connectTimeoutMs, {
      onSocket,
      onTlsFailure: (peer, err) => log(logger, "warn", { peer, err }, `TLS with a client failed: ${adviceFor(err)}`),
      onError,
    });
  if (address.scheme === "ws" || address.scheme === "wss") {
    return (await import("./websocket.js")).listenOnWebSocket(host, address, options, listenForSockets);
  }
  if (address.scheme === "http" || address.scheme === "https") {
    return (await import("./http.js")).listenOnHttp(host, address, options, listenForSockets);
  }
  const start = await streamWire(host, options);
  return listenForSockets((socket, peer, elapsedMs) => {
    const arrival = { address: peer, certificate: verifiedCertificate(socket), elapsedMs };
    host.acceptChannel(new StreamChannel(socket, socket), arrival, start);
  });
}

async function listenOnStdio(host: Host, options: ListenOptions): Promise<Listener> {
  const start = await streamWire(host, options);
  const { ownStdio } = await import("../transport/stdio.js");
  const link = host.acceptChannel(ownStdio(), { address: "stdio:" }, start);
  return { address: "stdio:", spent: link.closed, close: ignore };
}

async function streamWire(host: Host, { wire, origins }: ListenOptions): Promise<StartWire> {
  if (origins !== undefined) throw new TypeError("The option origins is for addresses that a page can reach.");
  return (await loadWire(wire)).server(host.settings);
}
