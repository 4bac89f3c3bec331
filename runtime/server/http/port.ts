// What the listeners for `http(s)://` and `ws(s)://` share: sockets between requests, the path and health checks.
import { createServer, type IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { encodeUtf8 } from "../../codec/utf8.js";
import type { HeaderMap, ServerHttpStream } from "../../contracts.js";
import { now } from "../../support/timer.js";
import { formatAddress, type NetworkAddress } from "../../transport/address.js";
import { verifiedCertificate } from "../../transport/dial-socket.js";
import { nodeServerStream, pathOf } from "../../transport/http/node-server-stream.js";
import type { Listener } from "../../transport/listen-socket.js";
import { keyNameOf } from "../../transport/tls/server-tls.js";
import type { Arrival } from "../core.js";
import type { Permit } from "../limits/connection-limiter.js";
import { type ListenRequest, listenForSockets } from "../sockets.js";
import { bareResponse, KEEP_ALIVE_MS, PortSocket } from "./port-socket.js";

const HEALTH_PATH = "/healthz";

/** What is served at a port's own path. */
export interface PortService {
  request(stream: ServerHttpStream, arrival: Arrival, isBelow: boolean): void;
  /** Whether the paths below that are served too, and HTTP/2. */
  readonly routesByPath: boolean;
  /** Takes the socket over, and the permit with it. */
  upgrade?(request: IncomingMessage, socket: Socket, head: Buffer, arrival: Arrival): void;
}

export async function listenOnHttpPort(
  address: NetworkAddress,
  listenRequest: ListenRequest,
  { request: serve, routesByPath, upgrade }: PortService,
): Promise<Listener> {
  const { core } = listenRequest;
  const { pathname } = address.url;
  const stallMs = core.endpoint.limits.frameTimeoutMs;
  const sockets = new Map<Socket, PortSocket>();
  const health = (): number => (core.isClosing ? 503 : 200);
  const prefix = pathname.replace(/\/?$/, "/");
  const route = (stream: ServerHttpStream, arrival: Arrival): void => {
    const { method, path } = stream.request;
    const isBelow = routesByPath && path !== pathname && path.startsWith(prefix);
    if (isHealthCheck(method, path)) say(stream, health(), core.isClosing ? "closing" : "ok");
    else if (path === pathname || isBelow) serve(stream, arrival, isBelow);
    else say(stream, 404, "There is nothing at this path.");
  };
  const second = routesByPath ? await import("./port-http2.js") : undefined;
  const http2 = second && new second.Http2Port(core, route);
  const http = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
    const owner = sockets.get(request.socket);
    // On a port for WebSocket, an upgrade is a socket's first request.
    const isLast = (): boolean => core.isClosing || upgrade !== undefined || owner?.permit.state !== "held";
    const stream = nodeServerStream(request, response, { parsed: undefined, stallMs, isLast });
    route(stream, arrivalOn(request.socket, "http", owner?.beginRequest(stream.closed)));
  });
  // Without a listener, Node serves a request that offers an upgrade like any other.
  if (upgrade !== undefined) {
    http.on("upgrade", (request: IncomingMessage, socket: Socket, head: Buffer) => {
      const owner = sockets.get(socket);
      if (owner === undefined || owner.hasAsked) return refuseUpgrade(socket, 400);
      // Node brings every offer here, such as the one of HTTP/2 that some clients add to any request.
      const path = pathOf(request);
      if (path !== pathname) return refuseUpgrade(socket, isHealthCheck(request.method, path) ? health() : 404);
      owner.stopWaiting();
      sockets.delete(socket);
      const elapsedMs = now() - owner.arrivedAt;
      upgrade(request, socket, head, { ...arrivalOn(socket, "ws"), elapsedMs, permit: owner.permit });
    });
  }
  const alpn = http2 && ["h2", "http/1.1"];
  const listener = await listenForSockets(address, { ...listenRequest, alpn }, (accepted) => {
    const { socket, ticket: permit } = accepted;
    const owner = new PortSocket(core, accepted);
    sockets.set(socket, owner);
    socket.once("close", () => {
      sockets.get(socket)?.stopWaiting();
      sockets.delete(socket);
      core.ledger.connections.release(permit);
    });
    const handOver = (isHttp2: boolean): void => {
      if (isHttp2) http2?.accept(socket, owner, arrivalOn(socket, "http"));
      else http.emit("connection", socket);
    };
    if (second === undefined) handOver(false);
    else second.detectHttp2(socket, handOver);
  });
  return {
    ...listener,
    address: listener.address + (pathname === "/" ? "" : pathname),
    drain: () => http2?.goAway(),
    async close(limitMs = 0) {
      listener.close();
      if (http2 !== undefined) await http2.closed(limitMs);
      for (const socket of sockets.keys()) socket.destroy();
    },
  };
}

export function arrivalOn(socket: Socket, plainScheme: "http" | "ws", borrowedPermit?: Permit): Arrival {
  const scheme = "encrypted" in socket ? `${plainScheme}s` : plainScheme;
  const address = formatAddress(scheme, socket.remoteAddress ?? "", socket.remotePort ?? 0);
  return { address, certificate: verifiedCertificate(socket), keyName: keyNameOf(socket), borrowedPermit };
}

export function say(stream: ServerHttpStream, status: number, line: string, more?: HeaderMap): void {
  Object.assign(stream.responseHeaders, { "content-type": "text/plain", "cache-control": "no-store" }, more);
  stream.respond(status);
  stream.finish(encodeUtf8(`${line}\n`), undefined);
}

export function refuseUpgrade(socket: Socket, status: number): void {
  socket.on("error", () => socket.destroy());
  socket.end(bareResponse(status), () => socket.destroy());
}

function isHealthCheck(method: string | undefined, path: string): boolean {
  return path === HEALTH_PATH && (method === "GET" || method === "HEAD");
}
