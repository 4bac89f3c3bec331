import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { Timer } from "../support/timer.js";
import type { NetworkAddress } from "../transport/address.js";
import type { Listener, ListenForSockets } from "../transport/listen-socket.js";
import { originList } from "../transport/origins.js";
import { httpDialectOf } from "../wire/jsonrpc/dialect.js";
import { type HttpExchange, serveOverHttp } from "../wire/jsonrpc/http-callee.js";
import type { Host } from "./host.js";
import { fetchExchange, nodeExchange } from "./http-exchanges.js";
import type { FetchHandler, HttpHandler, ListenOptions } from "./options.js";

/** Longer than the minute of common load balancers, so that it is they who close an idle socket. */
const KEEP_ALIVE_MS = 75_000;
const HEALTH_PATH = "/healthz";

function exchangeServer(host: Host, options: ListenOptions): (exchange: HttpExchange) => void {
  httpDialectOf(options.wire, host.settings);
  const isListed = originList(options.origins);
  return (exchange) => serveOverHttp(host, exchange, isListed);
}

export function createHttpHandler(host: Host, options: ListenOptions): HttpHandler {
  const serve = exchangeServer(host, options);
  return (request, response, state) => {
    if ("hijack" in response) {
      // Fastify writes nothing more after this, so what its hooks have set is passed on.
      response.hijack();
      for (const [name, value] of Object.entries(response.getHeaders())) {
        if (value !== undefined) response.raw.setHeader(name, value);
      }
    }
    const incoming = "raw" in request ? request.raw : request;
    const outgoing = "hijack" in response ? response.raw : response;
    serve({ ...nodeExchange(host, incoming, outgoing, request.body), state: { ...state } });
  };
}

export function createFetchHandler(host: Host, options: ListenOptions): FetchHandler {
  const serve = exchangeServer(host, options);
  return (request) => new Promise((resolve) => serve(fetchExchange(request, resolve)));
}

export async function listenOnHttp(
  host: Host,
  { url }: NetworkAddress,
  options: ListenOptions,
  listen: ListenForSockets,
): Promise<Listener> {
  const serve = exchangeServer(host, options);
  /** Each socket's requests in progress, and while it has none, the time for the head of its next. */
  const sockets = new Map<Socket, { requests: number; timer: Timer }>();
  const route = (request: IncomingMessage, response: ServerResponse): void => {
    const path = request.url?.split("?")[0];
    const exchange = nodeExchange(host, request, response, undefined);
    const say = (status: number, text: string): void =>
      exchange.respond(status, { "content-type": "text/plain", "cache-control": "no-store" }, Buffer.from(text));
    if (path === HEALTH_PATH && (request.method === "GET" || request.method === "HEAD")) {
      say(host.closing ? 503 : 200, host.closing ? "closing\n" : "ok\n");
    } else if (path === url.pathname) {
      serve(exchange);
    } else {
      say(404, "There is nothing at this path.\n");
    }
  };
  const http = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
    const { socket } = request;
    const watched = sockets.get(socket);
    if (watched === undefined) return;
    watched.requests++;
    watched.timer.cancel();
    response.once("close", () => {
      if (--watched.requests > 0 || socket.destroyed) return;
      watched.timer = new Timer(KEEP_ALIVE_MS + host.endpoint.limits.connectTimeoutMs, () => socket.destroy());
    });
    route(request, response);
  });
  const listener = await listen((socket, _peer, elapsedMs) => {
    const timer = new Timer(host.endpoint.limits.connectTimeoutMs - elapsedMs, () => socket.destroy());
    sockets.set(socket, { requests: 0, timer });
    socket.once("close", () => {
      sockets.get(socket)?.timer.cancel();
      sockets.delete(socket);
    });
    http.emit("connection", socket);
  });
  return {
    ...listener,
    address: listener.address + (url.pathname === "/" ? "" : url.pathname),
    closesLast: true,
    close() {
      listener.close();
      for (const socket of sockets.keys()) socket.destroy();
    },
  };
}
