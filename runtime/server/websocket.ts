import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { WebSocketServer } from "ws";
import type { InContext } from "../link/endpoint.js";
import type { LinkState } from "../model/call.js";
import { log } from "../support/log.js";
import { formatAddress, type NetworkAddress } from "../transport/address.js";
import { verifiedCertificate } from "../transport/dial-socket.js";
import type { Listener, ListenForSockets } from "../transport/listen-socket.js";
import { originList } from "../transport/origins.js";
import { WebSocketChannel, type WebSocketLike } from "../transport/websocket/channel.js";
import { watchPartialMessages, wsOptions } from "../transport/websocket/limits.js";
import { loadWire } from "../wire/wires.js";
import type { Host } from "./host.js";
import { listenOnHttpPort, refuseUpgrade, say } from "./http-port.js";
import type { ListenOptions, UpgradeHandler } from "./options.js";

type Upgrade = (
  request: IncomingMessage,
  socket: Socket,
  head: Buffer,
  elapsedMs: number,
  state?: LinkState,
  inContext?: InContext,
) => void;

export async function createUpgradeHandler(host: Host, options: ListenOptions): Promise<UpgradeHandler> {
  const upgrade = await upgradeServer(host, options);
  return (request, socket, head, state) =>
    upgrade(request, socket as Socket, head, 0, state, host.endpoint.platform.captureContext());
}

export async function listenOnWebSocket(
  host: Host,
  { url }: NetworkAddress,
  options: ListenOptions,
  listen: ListenForSockets,
): Promise<Listener> {
  return listenOnHttpPort(host, url, listen, {
    request(exchange) {
      if ("sec-websocket-key" in exchange.headers) {
        const message =
          "A WebSocket request came with no upgrade; make the proxy pass Upgrade and Connection on, in HTTP/1.1";
        log(host.endpoint.logger, "warn", { peer: exchange.arrival.address }, message);
      }
      say(exchange, 426, "This address speaks WebSocket.", { upgrade: "websocket", connection: "upgrade, close" });
    },
    upgrade: await upgradeServer(host, options),
  });
}

async function upgradeServer(host: Host, options: ListenOptions): Promise<Upgrade> {
  const isListed = originList(options.origins);
  const start = (await loadWire(options.wire)).server(host.settings);
  const { limits, logger } = host.endpoint;
  const upgrader = new WebSocketServer({ ...wsOptions(limits), noServer: true, clientTracking: false });

  return (request, socket, head, elapsedMs, state, inContext) => {
    const scheme = "encrypted" in socket ? "wss" : "ws";
    const address = formatAddress(scheme, socket.remoteAddress ?? "", socket.remotePort ?? 0);
    const { origin } = request.headers;
    // Only browsers send an origin, and only they need guarding: they add the user's cookies for any page that asks.
    if (origin !== undefined && !isListed(origin) && !isOwnOrigin(origin, request, scheme)) {
      const why = "the option origins does not list it, and it differs from the Host header";
      const fix = "if it is this server's own page, make the proxy pass Host on unchanged";
      log(
        logger,
        "warn",
        { peer: address, origin, host: request.headers.host },
        `A page was refused because ${why}; ${fix}`,
      );
      refuseUpgrade(socket, 403);
      return;
    }
    upgrader.handleUpgrade(request, socket, head, (webSocket) => {
      const channel = new WebSocketChannel(webSocket as unknown as WebSocketLike);
      host.acceptChannel(
        channel,
        { address, certificate: verifiedCertificate(socket), elapsedMs, inContext },
        (link) => {
          Object.assign(link.state, state);
          watchPartialMessages(link, webSocket, socket);
          start(link, channel);
        },
      );
    });
  };
}

/** Behind a proxy that ends TLS an `https` page reaches a plain socket, but an `http` page is never a secure one's own. */
function isOwnOrigin(origin: string, request: IncomingMessage, scheme: string): boolean {
  const host = request.headers.host?.toLowerCase();
  return origin === `https://${host}` || (scheme === "ws" && origin === `http://${host}`);
}
