import { checkFunction } from "../../support/options.js";
import { FetchServerStream } from "../../transport/fetch/server-stream.js";
import type { ServerCore } from "../core.js";
import type { FetchHandler, FetchHandlerOptions } from "../options.js";
import { httpRouter } from "./router.js";

/** What Workers and their like pass beside a request. Work that it is not told of is stopped with the response. */
interface RequestContext {
  waitUntil(work: Promise<unknown>): void;
}

export async function createFetchHandler<Rest extends unknown[]>(
  core: ServerCore,
  options: FetchHandlerOptions<Rest>,
): Promise<FetchHandler<Rest>> {
  if ([options.wire].flat().includes("grpc")) {
    throw new TypeError('A Response has no trailers, which gRPC needs; give fetchHandler "connect" or "grpc-web".');
  }
  const { state } = options;
  checkFunction("state", state);
  const { route } = await httpRouter(core, options);
  const { limits, platform } = core.endpoint;
  return (request, ...rest) =>
    new Promise((resolve) => {
      const findState = state && ((): unknown => state(request, ...rest));
      const arrival = { address: "fetch:", inContext: platform.captureContext(), findState };
      const link = route(new FetchServerStream(request, limits.frameTimeoutMs, resolve), arrival);
      if (link !== undefined) rest.find(isRequestContext)?.waitUntil(core.whenDone(link));
    });
}

function isRequestContext(value: unknown): value is RequestContext {
  return typeof (value as Partial<RequestContext> | undefined)?.waitUntil === "function";
}
