import type { StartOnChannel } from "../contracts.js";
import { ignore } from "../support/deferred.js";
import { parseAddress } from "../transport/address.js";
import { verifiedCertificate } from "../transport/dial-socket.js";
import type { Listener } from "../transport/listen-socket.js";
import { StreamChannel } from "../transport/stream-channel.js";
import { keyNameOf } from "../transport/tls/server-tls.js";
import { tunnelsThroughHttp } from "../wire/node-registry.js";
import { checkNoKnownKeys } from "./inside.js";
import { type ListenRequest, listenForSockets } from "./sockets.js";

/** Starts the kind of listener that an address asks for. */
export async function listen(text: string, request: ListenRequest): Promise<Listener> {
  const { core, tls } = request;
  const address = parseAddress(text, tls !== undefined);
  const { mode } = request.options;
  if (mode !== undefined && (address.scheme !== "unix" || !Number.isInteger(mode) || mode < 0 || mode > 0o777)) {
    throw new TypeError("The option mode is for a unix:// address, and must be a number such as 0o660.");
  }
  if (address.scheme === "stdio" || address.scheme === "unix") checkNoKnownKeys(request, `${address.scheme}:`);
  if (address.scheme === "stdio") return listenOnStdio(request);
  if (address.scheme !== "unix" && address.encrypted && tls === undefined) {
    throw new TypeError(
      `A ${address.scheme}:// address needs a certificate; give the server the option tls: { cert, key }.`,
    );
  }
  if (address.scheme === "ws" || address.scheme === "wss") {
    return (await import("./http/websocket.js")).listenOnWebSocket(address, request);
  }
  const isHttp = address.scheme === "http" || address.scheme === "https";
  if (isHttp && !tunnelsThroughHttp(request.options.wire)) {
    return (await import("./http/handlers.js")).listenOnHttp(address, request);
  }
  const start = await streamWire(request, isHttp ? address.url : undefined);
  const listener = await listenForSockets(address, request, ({ socket, address: peer, elapsedMs, ticket: permit }) => {
    const arrival = {
      address: peer,
      certificate: verifiedCertificate(socket),
      keyName: keyNameOf(socket),
      elapsedMs,
      permit,
    };
    core.acceptChannel(new StreamChannel(socket, socket), arrival, start);
  });
  return isHttp ? { ...listener, address: listener.address + address.url.pathname.replace(/^\/$/, "") } : listener;
}

async function listenOnStdio(request: ListenRequest): Promise<Listener> {
  const start = await streamWire(request);
  const { ownStdio } = await import("../transport/stdio.js");
  const link = request.core.acceptChannel(ownStdio(), { address: "stdio:" }, start);
  return { address: "stdio:", spent: link.peer.closed, close: ignore };
}

function streamWire(
  { core, options: { wire, origins, credentials } }: ListenRequest,
  tunnel?: URL,
): Promise<StartOnChannel> {
  if (origins !== undefined) throw new TypeError("The option origins is for addresses that a page can reach.");
  if (credentials !== undefined) throw new TypeError("The option credentials is for addresses that a page can reach.");
  return core.channelWire(wire, tunnel);
}
