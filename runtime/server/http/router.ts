// What every protocol on HTTP shares: CORS, the method, the content coding, and the choice by content type.
import type { HttpService, ServerHttpStream } from "../../contracts.js";
import { ignore } from "../../support/deferred.js";
import { isGzip } from "../../transport/http/headers.js";
import { originList } from "../../transport/http/origins.js";
import type { Arrival, ServerCore } from "../core.js";
import type { ListenOptions } from "../options.js";

export type HttpRouter = (stream: ServerHttpStream, arrival: Arrival) => void;

export async function httpRouter(core: ServerCore, options: ListenOptions): Promise<HttpRouter> {
  const services = await Promise.all([options.wire].map((name) => core.httpWire(name)));
  const isListed = originList(options.origins);
  return (stream, arrival) => {
    const { method, headers, isDecoded } = stream.request;
    const { origin, "content-type": type = "", "content-encoding": coding = "identity" } = headers;
    const isShared = origin !== undefined && isListed(origin);
    if (isShared) share(stream, origin);
    const chosen = services.find((service) => service.accepts(type));
    const service = chosen ?? (services[0] as HttpService);
    if (method === "OPTIONS" && isShared) {
      answerPreflight(stream);
    } else if (method !== "POST") {
      stream.responseHeaders.allow = "POST";
      service.refuse(stream, 405, service.usage);
    } else if (chosen === undefined) {
      service.refuse(stream, 415, service.usage);
    } else if (!isDecoded && !isGzip(coding) && !/^(identity)?$/i.test(coding)) {
      stream.responseHeaders["accept-encoding"] = "gzip";
      service.refuse(stream, 415, "Content-Encoding must be gzip, or absent");
    } else {
      serve(core, service, stream, arrival);
    }
  };
}

function serve(core: ServerCore, service: HttpService, stream: ServerHttpStream, arrival: Arrival): void {
  core.accept(arrival, (link) => {
    link.attach({ keepAlive: ignore, end: () => stream.closed, destroy: () => stream.reset() });
    stream.closed.then((isWhole) => isWhole || link.lose(`The request of ${arrival.address} was dropped`));
    service.serve(link, stream);
  });
}

function share({ responseHeaders }: ServerHttpStream, origin: string): void {
  responseHeaders["access-control-allow-origin"] = origin;
  responseHeaders["access-control-expose-headers"] = "*";
  responseHeaders.vary = "Origin";
}

function answerPreflight(stream: ServerHttpStream): void {
  const { request, responseHeaders } = stream;
  responseHeaders["access-control-allow-methods"] = "POST";
  responseHeaders["access-control-allow-headers"] = request.headers["access-control-request-headers"] ?? "content-type";
  responseHeaders["access-control-max-age"] = "7200";
  stream.respond(204);
  stream.finish(undefined, undefined);
}
