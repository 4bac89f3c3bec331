// What the listeners for `http(s)://` and `ws(s)://` share: sockets between requests, the path and health checks.
import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import { now, Timer } from "../support/timer.js";
import type { HeaderMap } from "../transport/http/headers.js";
import type { Listener, ListenForSockets } from "../transport/listen-socket.js";
import type { HttpExchange } from "../wire/jsonrpc/http-callee.js";
import type { Host } from "./host.js";
import { nodeExchange } from "./http-exchanges.js";

/** Longer than the minute of common load balancers, so that it is they who close an idle socket. */
const KEEP_ALIVE_MS = 75_000;
const HEALTH_PATH = "/healthz";

/** What is served at a port's own path. */
export interface PortService {
  request(exchange: HttpExchange): void;
  /** Takes the socket over. `elapsedMs` is how much of `connectTimeoutMs` has gone already. */
  upgrade?(request: IncomingMessage, socket: Socket, head: Buffer, elapsedMs: number): void;
}

/** A socket of the port. Between requests it holds the seat that each request's link takes over. */
class Visitor {
  /** One that came to a full server gets its answer, and no more. */
  readonly mayStay: boolean;
  readonly arrivedAt: number;
  hasAsked = false;
  readonly #host: Host;
  readonly #socket: Socket;
  #requests = 0;
  #timer: Timer | undefined;

  constructor(host: Host, socket: Socket, elapsedMs: number) {
    this.mayStay = host.seats.makeRoom();
    this.arrivedAt = now() - elapsedMs;
    this.#host = host;
    this.#socket = socket;
    this.#wait(host.endpoint.limits.connectTimeoutMs - elapsedMs);
  }

  beginRequest(response: ServerResponse): void {
    this.hasAsked = true;
    this.#requests++;
    this.stopWaiting();
    response.once("close", () => {
      if (--this.#requests > 0 || this.#socket.destroyed) return;
      this.#wait(KEEP_ALIVE_MS + this.#host.endpoint.limits.connectTimeoutMs);
    });
  }

  stopWaiting(): void {
    this.#timer?.cancel();
    this.#host.seats.leave(this);
  }

  #wait(limitMs: number): void {
    const { seats } = this.#host;
    const drop = (): void => void this.#socket.destroy();
    this.#timer = new Timer(limitMs, drop);
    if (!this.mayStay) return;
    seats.take(this);
    seats.markSilent(this, drop);
  }
}

export async function listenOnHttpPort(
  host: Host,
  { pathname }: URL,
  listen: ListenForSockets,
  { request: serve, upgrade }: PortService,
): Promise<Listener> {
  const visitors = new Map<Socket, Visitor>();
  const forget = (socket: Socket): void => {
    visitors.get(socket)?.stopWaiting();
    visitors.delete(socket);
  };
  const http = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
    const visitor = visitors.get(request.socket);
    visitor?.beginRequest(response);
    // On a port for WebSocket, an upgrade is a socket's first request.
    if (upgrade !== undefined || !visitor?.mayStay) response.setHeader("connection", "close");
    const exchange = nodeExchange(host, request, response, undefined);
    if (isHealthCheck(request)) {
      say(exchange, host.closing ? 503 : 200, host.closing ? "closing" : "ok");
    } else if (pathOf(request) === pathname) {
      serve(exchange);
    } else {
      say(exchange, 404, "There is nothing at this path.");
    }
  });
  // Without a listener, Node serves a request that offers an upgrade like any other.
  if (upgrade !== undefined) {
    http.on("upgrade", (request: IncomingMessage, socket: Socket, head: Buffer) => {
      const visitor = visitors.get(socket);
      if (visitor === undefined || visitor.hasAsked) return refuseUpgrade(socket, 400);
      if (pathOf(request) !== pathname) {
        // Node brings every offer here, such as the one of HTTP/2 that some clients add to any request.
        const health = host.closing ? 503 : 200;
        return refuseUpgrade(socket, isHealthCheck(request) ? health : 404);
      }
      forget(socket);
      upgrade(request, socket, head, now() - visitor.arrivedAt);
    });
  }
  const listener = await listen((socket, _peer, elapsedMs) => {
    visitors.set(socket, new Visitor(host, socket, elapsedMs));
    socket.once("close", () => forget(socket));
    http.emit("connection", socket);
  });
  return {
    ...listener,
    address: listener.address + (pathname === "/" ? "" : pathname),
    close() {
      listener.close();
      for (const socket of visitors.keys()) socket.destroy();
    },
  };
}

export function say(exchange: HttpExchange, status: number, line: string, more?: HeaderMap): void {
  const headers = { "content-type": "text/plain", "cache-control": "no-store", ...more };
  exchange.respond(status, headers, Buffer.from(`${line}\n`));
}

export function refuseUpgrade(socket: Socket, status: number): void {
  socket.on("error", () => socket.destroy());
  const headers = `Date: ${new Date().toUTCString()}\r\nConnection: close\r\n`;
  socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${headers}\r\n`, () => socket.destroy());
}

function isHealthCheck(request: IncomingMessage): boolean {
  return pathOf(request) === HEALTH_PATH && (request.method === "GET" || request.method === "HEAD");
}

/** A request may name a whole URL, as it would to a proxy. */
function pathOf({ url = "" }: IncomingMessage): string {
  return url.replace(/^https?:\/\/[^/?]*|\?.*/gi, "") || "/";
}
