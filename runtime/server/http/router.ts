// What every protocol on HTTP shares: CORS, the method, the content coding, and the choice by content type.
import type { HttpService, ServerHttpStream } from "../../contracts.js";
import type { PeerLink } from "../../link/link.js";
import { ignore } from "../../support/deferred.js";
import { log } from "../../support/log.js";
import { isGzip } from "../../transport/http/headers.js";
import { originList } from "../../transport/http/origins.js";
import type { Arrival, ServerCore } from "../core.js";
import type { ListenOptions } from "../options.js";
import { answerPreflight, isFromOwnPage, share } from "./cors.js";

/** A path that ends in `/package.Service/Method`. */
const METHOD_PATH = /\/(?:[A-Za-z_]\w*\.)+[A-Za-z_]\w*\/[A-Za-z_]\w*$/;
/** About what a stream of HTTP/2 and its link take, which no limit on connections bounds. */
const STREAM_OVERHEAD = 8 * 1024;
const UNLISTED = "A page was refused because the option origins does not list it";

export interface HttpRouter {
  /** Whether one of its wires does. */
  readonly routesByPath: boolean;
  /** `isBelow` marks a request for a path below a port's own. Gives the request's link, unless it was turned away. */
  route(stream: ServerHttpStream, arrival: Arrival, isBelow?: boolean): PeerLink | undefined;
}

export async function httpRouter(core: ServerCore, options: ListenOptions): Promise<HttpRouter> {
  const names = [options.wire].flat();
  if (names.length === 0) throw new TypeError("The option wire is an empty list; name at least one.");
  const all = await Promise.all(names.map((name) => core.httpWire(name)));
  const byPath = all.filter((service) => service.routesByPath);
  // Connect and JSON-RPC both take `application/json`, so there the path decides.
  const pathsFirst = [...new Set([...byPath, ...all])];
  const pathsLast = [...new Set([...all.filter((service) => !service.routesByPath), ...all])];
  const isListed = originList(options);
  const withCookies = options.credentials === true;
  const reflect = core.reflects && byPath.length > 0 ? (await import("./grpc-reflection.js")).reflectOn : undefined;

  const serve = (service: HttpService, stream: ServerHttpStream, arrival: Arrival): PeerLink =>
    core.accept(arrival, (link) => {
      const { account } = link;
      // A request has no handshake, so there is nothing else to time.
      if (link.onConnect !== undefined) link.startConnectTimer(0);
      const overhead = arrival.isMultiplexed ? STREAM_OVERHEAD : 0;
      account.holdForCall(overhead);
      link.attach({ keepAlive: ignore, end: () => stream.closed, destroy: () => stream.reset() });
      stream.closed.then((isWhole) => {
        account.holdForCall(-overhead);
        if (!isWhole) link.lose(`The request of ${arrival.address} was dropped`);
      });
      if (service.routesByPath) reflect?.(link, stream.request.path);
      service.serve(link, stream);
      const refusal = arrival.isMultiplexed ? account.admit("request") : undefined;
      if (refusal !== undefined && link.scheduler === undefined) link.end(refusal);
    });

  const route: HttpRouter["route"] = (stream, arrival, isBelow) => {
    const { method, path, headers, isDecoded } = stream.request;
    const services = isBelow ? byPath : byPath.length > 0 && METHOD_PATH.test(path) ? pathsFirst : pathsLast;
    const { origin, "content-type": type = "", "content-encoding": coding } = headers;
    const isShared = origin !== undefined && isListed(origin);
    if (isShared) share(stream, origin, withCookies);
    const chosen = services.find((service) => service.accepts(type));
    const service = chosen ?? (services[0] as HttpService);
    if (method === "OPTIONS" && isShared) {
      answerPreflight(stream);
    } else if (method !== "POST") {
      // A browser tells its page no more than that the request failed.
      if (method === "OPTIONS" && origin !== undefined)
        log(core.endpoint.logger, "warn", { peer: arrival.address, origin }, UNLISTED);
      stream.responseHeaders.allow = "POST";
      service.refuse(stream, 405, service.usage);
    } else if (withCookies && origin !== undefined && !isShared && !isFromOwnPage(headers)) {
      // Its browser should have asked first, but something in front of this server may have said yes.
      service.refuse(stream, 403, "The option origins does not list this page");
    } else if (chosen === undefined) {
      service.refuse(stream, 415, service.usage);
    } else if (coding !== undefined && !isDecoded && !isGzip(coding) && !/^(identity)?$/i.test(coding)) {
      stream.responseHeaders["accept-encoding"] = "gzip";
      service.refuse(stream, 415, "Content-Encoding must be gzip, or absent");
    } else {
      return serve(service, stream, arrival);
    }
    return undefined;
  };
  return { route, routesByPath: byPath.length > 0 };
}
