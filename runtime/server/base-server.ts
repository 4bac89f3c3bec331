/// <reference lib="esnext.disposable" preserve="true" />
import type { MethodStats } from "../call/router.js";
import { utf8Encoder } from "../codec/utf8.js";
import type { CloseOptions, Link } from "../model/call.js";
import { type Service, untypedMethod } from "../model/method.js";
import { ASYNC_DISPOSE } from "../support/dispose.js";
import { checkChoice, checkOptionNames, readNumbers } from "../support/options.js";
import type { ServerCore } from "./core.js";
import { checkNoKnownKeys, insideOf, type ServerInside, setInside } from "./inside.js";
import { type FetchHandler, type FetchHandlerOptions, listenOptionNames, type ServerOptions } from "./options.js";
import { fallbackRoutes, type UntypedHandler, untypedInvoker } from "./untyped-handler.js";

/** What a server can do on every platform. */
export abstract class BaseServer {
  /** Closes the server at the end of an `await using` block. */
  declare readonly [Symbol.asyncDispose]: () => Promise<void>;

  static {
    Object.defineProperty(BaseServer.prototype, ASYNC_DISPOSE, {
      value(this: BaseServer): Promise<void> {
        return this.close();
      },
    });
  }

  /** Settles when the server has stopped. Rejects if that was because a listener failed. */
  get closed(): Promise<void> {
    return inside(this).listeners.closed;
  }

  /** The links that are open now. A broadcast is a loop over these. */
  get connections(): ReadonlySet<Link> {
    return inside(this).core.connections;
  }

  /** Throws if one of the service's names is already being served. */
  add<Handlers>(service: Service<Handlers>, handlers: NoInfer<Handlers>): void {
    inside(this).core.endpoint.router.addService(service, handlers);
  }

  /** Serves one name with no schema, as a Go Petrel server does. */
  register(name: string, handler: UntypedHandler): void {
    const { router } = inside(this).core.endpoint;
    if (
      typeof name !== "string" ||
      name === "" ||
      utf8Encoder.encode(name).length > 255 ||
      typeof handler !== "function"
    ) {
      throw new TypeError("register takes a name of 1 to 255 bytes, and a function.");
    }
    const method = untypedMethod(name);
    router.checkNames(method);
    router.set(method, untypedInvoker(handler));
  }

  /** Serves each name that nothing else does, with no schema. The name is in `call.name`. */
  fallback(handler: UntypedHandler): void {
    const { endpoint } = inside(this).core;
    if (typeof handler !== "function") throw new TypeError("fallback takes a function.");
    if (endpoint.fallback !== undefined) throw new Error("This server has a fallback already.");
    endpoint.fallback = fallbackRoutes(handler);
  }

  /** Serves JSON-RPC, or the wires named, wherever a route is a function from `Request` to `Response`. */
  async fetchHandler<Rest extends unknown[] = []>(
    options: FetchHandlerOptions<Rest> = {},
  ): Promise<FetchHandler<Rest>> {
    checkOptionNames(options, [...listenOptionNames, "state"]);
    checkNoKnownKeys(inside(this), "fetchHandler");
    return (await import("./http/fetch-handler.js")).createFetchHandler(inside(this).core, options);
  }

  /** Calls, failures and time for each method, by its name on the wire. */
  stats(): Record<string, MethodStats> {
    const { routes } = inside(this).core.endpoint.router;
    return Object.fromEntries([...routes].map(([name, { stats }]) => [name, { ...stats }]));
  }

  /** Stops listening, tells clients to send no more, and lets the calls in progress finish within the grace. */
  async close(options: CloseOptions = {}): Promise<void> {
    const { core, listeners } = inside(this);
    await listeners.close(readNumbers(options, { graceMs: core.endpoint.limits.graceMs }).graceMs);
  }
}

/** Not a constructor, whose parameters would bring the inside into the public types. */
export function equip(server: BaseServer, parts: ServerInside, options: ServerOptions): void {
  setInside(server, () => parts);
  checkChoice("reflection", options.reflection, [true, false]);
  if (options.reflection) reflect(parts.core);
}

export function inside(server: BaseServer): ServerInside {
  return insideOf(server) as ServerInside;
}

function reflect(core: ServerCore): void {
  const startedAt = performance.now();
  const handler: UntypedHandler = async () => (await import("./reflection.js")).discover(core, startedAt);
  core.endpoint.router.set(untypedMethod("rpc.discover"), untypedInvoker(handler));
  const info: UntypedHandler = async () => (await import("./reflection.js")).serverInfo(core, startedAt);
  core.endpoint.router.set(untypedMethod("rpc.serverInfo"), untypedInvoker(info));
}
