import { createServer, type IncomingMessage, STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import { WebSocketServer } from "ws";
import { log } from "../support/log.js";
import { Timer } from "../support/timer.js";
import { formatAddress, type NetworkAddress } from "../transport/address.js";
import { verifiedCertificate } from "../transport/dial-socket.js";
import type { Listener, ListenForSockets } from "../transport/listen-socket.js";
import { originList } from "../transport/origins.js";
import { WebSocketChannel, type WebSocketLike } from "../transport/websocket/channel.js";
import { wsOptions } from "../transport/websocket/limits.js";
import { loadWire } from "../wire/wires.js";
import type { Host } from "./host.js";
import type { ListenOptions, UpgradeHandler } from "./options.js";

export async function createUpgradeHandler(host: Host, options: ListenOptions): Promise<UpgradeHandler> {
  const isListed = originList(options.origins);
  const start = (await loadWire(options.wire)).server(host.settings);
  const { limits, logger } = host.endpoint;
  const upgrader = new WebSocketServer({ ...wsOptions(limits), noServer: true, clientTracking: false });

  return (request, stream, head, state) => {
    const socket = stream as Socket;
    const scheme = "encrypted" in socket ? "wss" : "ws";
    const address = formatAddress(scheme, socket.remoteAddress ?? "", socket.remotePort ?? 0);
    const { origin } = request.headers;
    // Only browsers send an origin, and only they need guarding: they add the user's cookies for any page that asks.
    if (origin !== undefined && !isListed(origin) && !isOwnOrigin(origin, request, scheme)) {
      log(logger, "warn", { peer: address, origin }, "A page was refused because the option origins does not list it");
      refuse(socket, 403);
      return;
    }
    upgrader.handleUpgrade(request, socket, head, (webSocket) => {
      const channel = new WebSocketChannel(webSocket as unknown as WebSocketLike);
      host.acceptChannel(channel, { address, certificate: verifiedCertificate(socket) }, (link) => {
        Object.assign(link.state, state);
        start(link, channel);
      });
    });
  };
}

export async function listenOnWebSocket(
  host: Host,
  { url }: NetworkAddress,
  options: ListenOptions,
  listen: ListenForSockets,
): Promise<Listener> {
  const upgrade = await createUpgradeHandler(host, options);
  const notUpgraded = new Map<Socket, Timer>();
  const forget = (socket: Socket): void => {
    notUpgraded.get(socket)?.cancel();
    notUpgraded.delete(socket);
  };
  const http = createServer((request, response) => {
    if (request.url?.split("?")[0] === "/healthz") response.writeHead(200, { connection: "close" }).end("ok\n");
    else response.writeHead(426, { upgrade: "websocket", connection: "close" }).end("This address speaks WebSocket.\n");
  });
  http.on("upgrade", (request: IncomingMessage, socket: Socket, head: Buffer) => {
    if (request.url?.split("?")[0] !== url.pathname) return refuse(socket, 404);
    forget(socket);
    upgrade(request, socket, head);
  });
  const listener = await listen((socket, _peer, elapsedMs) => {
    notUpgraded.set(socket, new Timer(host.endpoint.limits.connectTimeoutMs - elapsedMs, () => socket.destroy()));
    socket.once("close", () => forget(socket));
    http.emit("connection", socket);
  });
  return {
    ...listener,
    address: listener.address + (url.pathname === "/" ? "" : url.pathname),
    close() {
      listener.close();
      for (const socket of notUpgraded.keys()) socket.destroy();
    },
  };
}

/** Behind a proxy that ends TLS an `https` page reaches a plain socket, but an `http` page is never a secure one's own. */
function isOwnOrigin(origin: string, request: IncomingMessage, scheme: string): boolean {
  const host = request.headers.host?.toLowerCase();
  return origin === `https://${host}` || (scheme === "ws" && origin === `http://${host}`);
}

function refuse(socket: Socket, status: number): void {
  socket.on("error", () => socket.destroy());
  socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\n\r\n`, () => socket.destroy());
}
