import type { Call } from "../model/call.js";
import type { Method, Service } from "../model/method.js";

export interface MethodStats {
  /** Calls that have ended. */
  calls: number;
  /** Those of them whose status was not `Ok`. */
  failures: number;
  /** Their time from arrival to answer, added up. */
  totalMs: number;
}

export interface Route {
  readonly method: Method;
  readonly stats: MethodStats;
  invoke(request: unknown, call: Call): unknown;
}

/** The handlers that one end serves, by name on the wire. */
export class Router {
  readonly routes: Map<string, Route> = new Map();
  readonly services: Service<unknown>[] = [];
  readonly #aliases = new Map<string, Route>();
  readonly #shared: Router | undefined;

  /** A link's own router also answers for the one that it shares with its server or connection. */
  constructor(shared?: Router) {
    this.#shared = shared;
  }

  find(name: string): Route | undefined {
    return this.routes.get(name) ?? this.#aliases.get(name) ?? this.#shared?.find(name);
  }

  allServices(): readonly Service<unknown>[] {
    return this.#shared?.services.concat(this.services) ?? this.services;
  }

  /** Adds all of the service or, when it throws, none of it. */
  addService<Handlers>(service: Service<Handlers>, handlers: Handlers): void {
    const entries = Object.entries(methodsOf(service)).map(([key, method]) => {
      const handler: unknown = handlers?.[key as keyof Handlers];
      if (typeof handler !== "function" || handler === Object.prototype[key as "toString"]) {
        throw new TypeError(`The handlers of ${service.name} have no function "${key}".`);
      }
      this.checkNames(method);
      return { method, handler };
    });
    for (const { method, handler } of entries) {
      this.set(
        method,
        method.request === undefined
          ? (_request, call): unknown => handler.call(handlers, call)
          : (request, call): unknown => handler.call(handlers, request, call),
      );
    }
    this.services.push(service as Service<unknown>);
  }

  checkNames(method: Method): void {
    for (const name of [method.name, ...(method.aliases ?? [])]) {
      if (isReservedName(name)) throw new Error(`The name "${name}" is reserved.`);
      if (this.find(name) !== undefined) throw new Error(`"${name}" is already being served.`);
    }
  }

  set(method: Method, invoke: Route["invoke"]): void {
    const route = { method, invoke, stats: { calls: 0, failures: 0, totalMs: 0 } };
    this.routes.set(method.name, route);
    for (const alias of method.aliases ?? []) this.#aliases.set(alias, route);
  }
}

export function isReservedName(name: string): boolean {
  return name === "PROTOCHECK" || name.startsWith("rpc.");
}

export function methodsOf<Handlers>(service: Service<Handlers>): Readonly<Record<string, Method>> {
  if (typeof service?.methods !== "object") throw new TypeError("add takes a generated service, then its handlers.");
  return service.methods;
}
