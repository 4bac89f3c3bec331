import type { MethodStats } from "../call/router.js";
import type { CloseOptions, Link } from "../model/call.js";
import type { Service } from "../model/method.js";
import { untypedMethod } from "../model/method.js";
import { deferred, ignore } from "../support/deferred.js";
import { log } from "../support/log.js";
import { checkChoice, checkOptionNames, readNumbers } from "../support/options.js";
import type { Listener } from "../transport/listen-socket.js";
import { isPipe, openPipe, type Pipe, watchPipe } from "../transport/pipe.js";
import { type Certificates, ServerTls } from "../transport/tls/server-tls.js";
import { loadWire } from "../wire/wires.js";
import { Host } from "./host.js";
import { listen } from "./listen.js";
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
  readonly #host: Host;
  readonly #tls: ServerTls | undefined;
  readonly #listeners: Listener[] = [];
  readonly #closed = deferred();
  #failure: Error | undefined;

  constructor(options: ServerOptions = {}) {
    checkOptionNames(options, serverOptionNames);
    this.#host = new Host(this, options);
    this.#tls = options.tls === undefined ? undefined : new ServerTls(options.tls, this.#host.endpoint.logger);
    checkChoice("reflection", options.reflection, [true, false]);
    if (options.reflection) this.#reflect();
    // A failure is logged too, so nobody is obliged to watch this promise.
    this.#closed.promise.catch(ignore);
  }

  /** Settles when the server has stopped. Rejects if that was because a listener failed. */
  get closed(): Promise<void> {
    return this.#closed.promise;
  }

  /** The links that are open now. A broadcast is a loop over these. */
  get connections(): ReadonlySet<Link> {
    return this.#host.connections;
  }

  /** Throws if one of the service's names is already being served. */
  add<Handlers>(service: Service<Handlers>, handlers: NoInfer<Handlers>): void {
    this.#host.endpoint.router.addService(service, handlers);
  }

  /** Serves one name with no schema, as a Go Petrel server does. */
  register(name: string, handler: UntypedHandler): void {
    const { router } = this.#host.endpoint;
    if (typeof name !== "string" || name === "" || Buffer.byteLength(name) > 255 || typeof handler !== "function") {
      throw new TypeError("register takes a name of 1 to 255 bytes, and a function.");
    }
    router.checkName(name);
    router.set(untypedMethod(name), untypedInvoker(handler));
  }

  /** Gives the real address, with the port that the system chose for port 0. May be called again for more. */
  async listen(address: string, options: ListenOptions = {}): Promise<string> {
    checkOptionNames(options, ["wire", "origins"]);
    this.#checkOpen();
    const onError = (error: Error): void => this.#fail(error);
    const listener = await listen(address, { host: this.#host, options, tls: this.#tls, onError });
    if (this.#host.closing) listener.close();
    this.#checkOpen();
    this.#listeners.push(listener);
    // A child process whose parent has gone has nothing left to do.
    listener.spent?.then(() => (this.#listeners.length === 1 && !this.#host.closing ? this.close() : undefined));
    return listener.address;
  }

  /** Serves one peer over a stream that is already open, or over a child process's standard input and output. */
  async accept(pipe: Pipe, options: Pick<ListenOptions, "wire"> = {}): Promise<void> {
    checkOptionNames(options, ["wire"]);
    if (!isPipe(pipe)) throw new TypeError("accept takes a duplex stream or a child process.");
    watchPipe(pipe);
    const inContext = this.#host.endpoint.platform.captureContext();
    const start = (await loadWire(options.wire)).server(this.#host.settings);
    const { channel, address } = await openPipe(pipe);
    this.#host.acceptChannel(channel, { address, inContext }, start);
  }

  /** Serves WebSocket on the port of an HTTP server of your own: `http.on("upgrade", await server.upgradeHandler())`. */
  async upgradeHandler(options: ListenOptions = {}): Promise<UpgradeHandler> {
    checkOptionNames(options, ["wire", "origins"]);
    return (await import("./websocket.js")).createUpgradeHandler(this.#host, options);
  }

  /** Takes effect for new connections on every encrypted address, or not at all if it throws. Open ones go on. */
  replaceCertificates(certificates: Certificates): void {
    if (this.#tls === undefined) throw new TypeError("This server has no certificates; give it the option tls.");
    this.#tls.replace(certificates);
  }

  /** Serves JSON-RPC at a path of your own node:http, Express or Fastify server, with or without its body parser. */
  async httpHandler(options: Pick<ListenOptions, "origins"> = {}): Promise<HttpHandler> {
    checkOptionNames(options, ["origins"]);
    return (await import("./http.js")).createHttpHandler(this.#host, options);
  }

  /** Serves JSON-RPC wherever a route is a function from `Request` to `Response`. */
  async fetchHandler(options: Pick<ListenOptions, "origins"> = {}): Promise<FetchHandler> {
    checkOptionNames(options, ["origins"]);
    return (await import("./http.js")).createFetchHandler(this.#host, options);
  }

  /** Calls, failures and time for each method, by its name on the wire. */
  stats(): Record<string, MethodStats> {
    const { routes } = this.#host.endpoint.router;
    return Object.fromEntries([...routes].map(([name, { stats }]) => [name, { ...stats }]));
  }

  /** Stops listening, tells clients to send no more, and lets the calls in progress finish within the grace. */
  async close(options: CloseOptions = {}): Promise<void> {
    const { graceMs } = readNumbers(options, { graceMs: this.#host.endpoint.limits.graceMs });
    const listeners = this.#listeners.splice(0);
    for (const listener of listeners) if (!listener.closesLast) listener.close();
    await this.#host.close(graceMs);
    for (const listener of listeners) if (listener.closesLast) listener.close();
    if (this.#failure === undefined) this.#closed.resolve();
    else this.#closed.reject(this.#failure);
  }

  #reflect(): void {
    const startedAt = performance.now();
    const handler: UntypedHandler = async () => (await import("./reflection.js")).discover(this.#host, startedAt);
    this.#host.endpoint.router.set(untypedMethod("rpc.discover"), untypedInvoker(handler));
  }

  #checkOpen(): void {
    if (this.#host.closing) throw new Error("The server has been closed; make a new one to listen again.");
  }

  #fail(error: NodeJS.ErrnoException): void {
    const { logger } = this.#host.endpoint;
    // One connection could not be accepted, as when the process is out of files. The listener itself is sound.
    if (error.syscall === "accept") {
      log(logger, "warn", { err: error }, "Accepting a connection failed");
      return;
    }
    log(logger, "error", { err: error }, "A listener failed");
    this.#failure ??= error;
    this.close();
  }
}
