import { FetchServerStream } from "../../transport/fetch/server-stream.js";
import type { ServerCore } from "../core.js";
import type { FetchHandler, ListenOptions } from "../options.js";
import { httpRouter } from "./router.js";

export async function createFetchHandler(core: ServerCore, options: ListenOptions): Promise<FetchHandler> {
  if ([options.wire].flat().includes("grpc")) {
    throw new TypeError('A Response has no trailers, which gRPC needs; give fetchHandler "connect" or "grpc-web".');
  }
  const { route } = await httpRouter(core, options);
  const { limits, platform } = core.endpoint;
  return (request) =>
    new Promise((resolve) => {
      const arrival = { address: "fetch:", inContext: platform.captureContext() };
      route(new FetchServerStream(request, limits.frameTimeoutMs, resolve), arrival);
    });
}
