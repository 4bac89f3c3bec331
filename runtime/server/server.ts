import type { MethodStats } from "../call/router.js";
import { utf8Encoder } from "../codec/utf8.js";
import type { CloseOptions, Link } from "../model/call.js";
import { type Service, untypedMethod } from "../model/method.js";
import { nodePlatform } from "../platform/node.js";
import { checkChoice, checkOptionNames, readNumbers } from "../support/options.js";
import { isPipe, openPipe, type Pipe, watchPipe } from "../transport/pipe.js";
import { type Certificates, ServerTls } from "../transport/tls/server-tls.js";
import { wireOptionsOf, wires } from "../wire/node-registry.js";
import { ServerCore } from "./core.js";
import { insideOf, type ServerInside, setInside } from "./inside.js";
import { Listeners } from "./listeners.js";
import {
  type FetchHandler,
  type HttpHandler,
  type ListenOptions,
  type ServerOptions,
  serverOptionNames,
  type UpgradeHandler,
} from "./options.js";
import { type UntypedHandler, untypedInvoker } from "./untyped-handler.js";

/** Serves handlers on any number of addresses and streams. */
export class Server {
  readonly #inside: ServerInside;

  constructor(options: ServerOptions = {}) {
    checkOptionNames(options, serverOptionNames);
    const core = new ServerCore(nodePlatform, wires, wireOptionsOf(options, true), options);
    const tls = options.tls === undefined ? undefined : new ServerTls(options.tls, core.endpoint.logger);
    this.#inside = { core, listeners: new Listeners(core, tls) };
    setInside(this, () => this.#inside);
    checkChoice("reflection", options.reflection, [true, false]);
    if (options.reflection) reflect(core);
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

  /** Gives the real address, with the port that the system chose for port 0. May be called again for more. */
  async listen(address: string, options: ListenOptions = {}): Promise<string> {
    checkOptionNames(options, ["wire", "origins"]);
    return inside(this).listeners.add(address, options);
  }

  /** Serves one peer over a stream that is already open, or over a child process's standard input and output. */
  async accept(pipe: Pipe, options: Pick<ListenOptions, "wire"> = {}): Promise<void> {
    checkOptionNames(options, ["wire"]);
    if (!isPipe(pipe)) throw new TypeError("accept takes a duplex stream or a child process.");
    watchPipe(pipe);
    const { core } = inside(this);
    const inContext = core.endpoint.platform.captureContext();
    const start = await core.channelWire(options.wire);
    const { channel, address } = await openPipe(pipe);
    core.acceptChannel(channel, { address, inContext }, start);
  }

  /** Serves WebSocket on the port of an HTTP server of your own: `http.on("upgrade", await server.upgradeHandler())`. */
  async upgradeHandler(options: ListenOptions = {}): Promise<UpgradeHandler> {
    checkOptionNames(options, ["wire", "origins"]);
    return (await import("./http/websocket.js")).createUpgradeHandler(inside(this).core, options);
  }

  /** Takes effect for new connections on every encrypted address, or not at all if it throws. Open ones go on. */
  replaceCertificates(certificates: Certificates): void {
    const { tls } = inside(this).listeners;
    if (tls === undefined) throw new TypeError("This server has no certificates; give it the option tls.");
    tls.replace(certificates);
  }

  /** Serves JSON-RPC, or the wires named, at a path of your own node:http, node:http2, Express or Fastify server. */
  async httpHandler(options: ListenOptions = {}): Promise<HttpHandler> {
    checkOptionNames(options, ["wire", "origins"]);
    return (await import("./http/handlers.js")).createHttpHandler(inside(this).core, options);
  }

  /** Serves JSON-RPC, or the wires named, wherever a route is a function from `Request` to `Response`. */
  async fetchHandler(options: ListenOptions = {}): Promise<FetchHandler> {
    checkOptionNames(options, ["wire", "origins"]);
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

function inside(server: Server): ServerInside {
  return insideOf(server) as ServerInside;
}

function reflect(core: ServerCore): void {
  const startedAt = performance.now();
  const handler: UntypedHandler = async () => (await import("./reflection.js")).discover(core, startedAt);
  core.endpoint.router.set(untypedMethod("rpc.discover"), untypedInvoker(handler));
}
