import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { WebSocketServer } from "ws";
import { log } from "../../support/log.js";
import type { NetworkAddress } from "../../transport/address.js";
import { originList } from "../../transport/http/origins.js";
import type { Listener } from "../../transport/listen-socket.js";
import { watchPartialMessages, wsOptions } from "../../transport/websocket/limits.js";
import { NodeWebSocketChannel } from "../../transport/websocket/node-channel.js";
import type { Arrival, ServerCore } from "../core.js";
import type { ListenOptions, UpgradeHandler } from "../options.js";
import type { ListenRequest } from "../sockets.js";
import { arrivalOn, listenOnHttpPort, refuseUpgrade, say } from "./port.js";

type Upgrade = (request: IncomingMessage, socket: Socket, head: Buffer, arrival: Arrival) => void;

export async function createUpgradeHandler(core: ServerCore, options: ListenOptions): Promise<UpgradeHandler> {
  const upgrade = await upgradeServer(core, options);
  return (request, duplex, head, state) => {
    const socket = duplex as Socket;
    const inContext = core.endpoint.platform.captureContext();
    upgrade(request, socket, head, { ...arrivalOn(socket, "ws"), state, inContext });
  };
}

export async function listenOnWebSocket(address: NetworkAddress, listenRequest: ListenRequest): Promise<Listener> {
  const { core, options } = listenRequest;
  return listenOnHttpPort(address, listenRequest, {
    request(stream, { address: peer }) {
      if ("sec-websocket-key" in stream.request.headers) {
        const message =
          "A WebSocket request came with no upgrade; make the proxy pass Upgrade and Connection on, in HTTP/1.1";
        log(core.endpoint.logger, "warn", { peer }, message);
      }
      say(stream, 426, "This address speaks WebSocket.", { upgrade: "websocket", connection: "upgrade, close" });
    },
    routesByPath: false,
    upgrade: await upgradeServer(core, options),
  });
}

async function upgradeServer(core: ServerCore, options: ListenOptions): Promise<Upgrade> {
  const isListed = originList(options);
  const start = await core.channelWire(options.wire);
  const { limits, logger } = core.endpoint;
  const upgrader = new WebSocketServer({ ...wsOptions(limits), noServer: true, clientTracking: false });

  return (request, socket, head, arrival) => {
    const { origin, host } = request.headers;
    // Only browsers send an origin, and only they need guarding: they add the user's cookies for any page that asks.
    if (origin !== undefined && !isListed(origin) && !isOwnOrigin(origin, host, socket)) {
      const why = "the option origins does not list it, and it differs from the Host header";
      const fix = "if it is this server's own page, make the proxy pass Host on unchanged";
      log(logger, "warn", { peer: arrival.address, origin, host }, `A page was refused because ${why}; ${fix}`);
      refuseUpgrade(socket, 403);
      return;
    }
    upgrader.handleUpgrade(request, socket, head, (webSocket) => {
      const channel = new NodeWebSocketChannel(webSocket, socket);
      core.acceptChannel(channel, arrival, (link) => {
        watchPartialMessages(link, webSocket, socket);
        start(link, channel);
      });
    });
  };
}

/** Behind a proxy that ends TLS an `https` page reaches a plain socket, but an `http` page is never a secure one's own. */
function isOwnOrigin(origin: string, hostHeader: string | undefined, socket: Socket): boolean {
  const host = hostHeader?.toLowerCase();
  return origin === `https://${host}` || (!("encrypted" in socket) && origin === `http://${host}`);
}
