import type { NetworkAddress } from "../../transport/address.js";
import { nodeServerStream } from "../../transport/http/node-server-stream.js";
import type { Listener } from "../../transport/listen-socket.js";
import type { ServerCore } from "../core.js";
import type { HttpHandler, ListenOptions } from "../options.js";
import type { ListenRequest } from "../sockets.js";
import { arrivalOn, listenOnHttpPort } from "./port.js";
import { httpRouter } from "./router.js";

export async function createHttpHandler(core: ServerCore, options: ListenOptions): Promise<HttpHandler> {
  const { route } = await httpRouter(core, options);
  const { limits, platform } = core.endpoint;
  const isLast = (): boolean => core.isClosing;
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
    const stream = nodeServerStream(incoming, outgoing, {
      parsed: request.body,
      stallMs: limits.frameTimeoutMs,
      isLast,
    });
    route(stream, { ...arrivalOn(incoming.socket, "http"), state, inContext: platform.captureContext() });
  };
}

export async function listenOnHttp(address: NetworkAddress, request: ListenRequest): Promise<Listener> {
  const { route, routesByPath } = await httpRouter(request.core, request.options);
  const listener = await listenOnHttpPort(address, request, { request: route, routesByPath });
  return { ...listener, closesLast: true };
}
