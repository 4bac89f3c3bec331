import type { NetworkAddress } from "../transport/address.js";
import type { Listener, ListenForSockets } from "../transport/listen-socket.js";
import { originList } from "../transport/origins.js";
import { httpDialectOf } from "../wire/jsonrpc/dialect.js";
import { type HttpExchange, serveOverHttp } from "../wire/jsonrpc/http-callee.js";
import type { Host } from "./host.js";
import { fetchExchange, nodeExchange } from "./http-exchanges.js";
import { listenOnHttpPort } from "./http-port.js";
import type { FetchHandler, HttpHandler, ListenOptions } from "./options.js";

function exchangeServer(host: Host, options: ListenOptions): (exchange: HttpExchange) => void {
  httpDialectOf(options.wire, host.settings);
  const isListed = originList(options.origins);
  return (exchange) => serveOverHttp(host, exchange, isListed);
}

function inCallersContext(host: Host, exchange: HttpExchange): HttpExchange {
  return { ...exchange, arrival: { ...exchange.arrival, inContext: host.endpoint.platform.captureContext() } };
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
    serve({ ...inCallersContext(host, nodeExchange(host, incoming, outgoing, request.body)), state: { ...state } });
  };
}

export function createFetchHandler(host: Host, options: ListenOptions): FetchHandler {
  const serve = exchangeServer(host, options);
  return (request) => new Promise((resolve) => serve(inCallersContext(host, fetchExchange(request, resolve))));
}

export async function listenOnHttp(
  host: Host,
  { url }: NetworkAddress,
  options: ListenOptions,
  listen: ListenForSockets,
): Promise<Listener> {
  const listener = await listenOnHttpPort(host, url, listen, { request: exchangeServer(host, options) });
  return { ...listener, closesLast: true };
}
