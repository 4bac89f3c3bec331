// Which method a request's path names.
import type { LinkPort, Method } from "../../../contracts.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { health } from "../../../protobuf/health.js";
import { describedMethodsOf, notGenerated } from "../../../protobuf/method.js";

/** The last two segments, since a handler may be mounted below any prefix. */
export function methodPath(path: string): string {
  return path.slice(Math.max(0, path.lastIndexOf("/", path.lastIndexOf("/") - 1)));
}

/** A handler with no schema is found by the path as its name. */
export function findMethod(link: LinkPort, path: string): Method | undefined {
  return describedAt(link, path) ?? (path.startsWith("/") ? link.methodNamed(path) : undefined);
}

/** Gives nothing where the user serves health with handlers of their own. */
export function healthMethodAt(link: LinkPort, path: string): Method | undefined {
  const method = describedMethodsOf(health).get(path);
  return method !== undefined && describedAt(link, path) === undefined ? method : undefined;
}

export function unknownPath({ services }: LinkPort, path: string): RpcError {
  const name = /([^./]*)\/[^/]*$/.exec(path)?.[1];
  const old = services.find((service) => service.name === name && describedMethodsOf(service).size === 0);
  if (old !== undefined) return notGenerated(`The server's ${old.name}`, "gRPC and Connect");
  return new RpcError(Status.UnknownMethod, `Nothing serves "${path}"`);
}

function describedAt({ services }: LinkPort, path: string): Method | undefined {
  for (const service of services) {
    const method = describedMethodsOf(service).get(path);
    if (method !== undefined) return method;
  }
  return undefined;
}
