import type { IncomingMessage, ServerResponse } from "node:http";
import { nodePlatform } from "../platform/node.js";
import { checkOptionNames } from "../support/options.js";
import { isPipe, openPipe, type Pipe, watchPipe } from "../transport/pipe.js";
import { type Certificates, ServerTls } from "../transport/tls/server-tls.js";
import { wireOptionsOf, wires } from "../wire/node-registry.js";
import { BaseServer, equip, inside } from "./base-server.js";
import { ServerCore } from "./core.js";
import { checkNoKnownKeys } from "./inside.js";
import { listen } from "./listen.js";
import { Listeners } from "./listeners.js";
import {
  type AddressOptions,
  type HttpHandler,
  type ListenOptions,
  listenOptionNames,
  type ServerOptions,
  serverOptionNames,
  type UpgradeHandler,
} from "./options.js";

/** Serves handlers on any number of addresses and streams. */
export class Server extends BaseServer {
  constructor(options: ServerOptions = {}) {
    super();
    checkOptionNames(options, serverOptionNames);
    const core = new ServerCore(nodePlatform, wires, wireOptionsOf(options, true), options);
    const { knownKeys } = options;
    if (knownKeys !== undefined && options.tls === undefined)
      throw new TypeError("The option knownKeys needs the option tls, with this server's own certificate.");
    const tls = options.tls === undefined ? undefined : new ServerTls(options.tls, knownKeys, core.endpoint.logger);
    equip(this, { core, listeners: new Listeners(core), tls }, options);
  }

  /** Gives the real address, with the port that the system chose for port 0. May be called again for more. */
  async listen(address: string, options: AddressOptions = {}): Promise<string> {
    checkOptionNames(options, [...listenOptionNames, "mode"]);
    const { core, listeners, tls } = inside(this);
    return listeners.add((onError) => listen(address, { core, options, tls, onError }));
  }

  /** Serves one peer over a stream that is already open, or over a child process's standard input and output. */
  async accept(pipe: Pipe, options: Pick<ListenOptions, "wire"> = {}): Promise<void> {
    checkOptionNames(options, ["wire"]);
    if (!isPipe(pipe)) throw new TypeError("accept takes a duplex stream or a child process.");
    checkNoKnownKeys(inside(this), "accept");
    watchPipe(pipe);
    const { core } = inside(this);
    const inContext = core.endpoint.platform.captureContext();
    const start = await core.channelWire(options.wire);
    const { channel, address } = await openPipe(pipe);
    core.acceptChannel(channel, { address, inContext }, start);
  }

  /** Serves WebSocket on the port of an HTTP server of your own: `http.on("upgrade", await server.upgradeHandler())`. */
  async upgradeHandler(options: ListenOptions = {}): Promise<UpgradeHandler> {
    checkOptionNames(options, listenOptionNames);
    checkNoKnownKeys(inside(this), "upgradeHandler");
    return (await import("./http/websocket.js")).createUpgradeHandler(inside(this).core, options);
  }

  /** Gives a page for node:http with each method's calls, failures and time, and the open links. It lets anybody in. */
  async statusHandler(): Promise<(request: IncomingMessage, response: ServerResponse) => void> {
    return (await import("./http/status-page.js")).createStatusHandler(inside(this).core);
  }

  /** Takes effect for new connections on every encrypted address, or not at all if it throws. Open ones go on. */
  replaceCertificates(certificates: Certificates): void {
    const { tls } = inside(this);
    if (tls === undefined) throw new TypeError("This server has no certificates; give it the option tls.");
    tls.replace(certificates);
  }

  /** Serves JSON-RPC, or the wires named, at a path of your own node:http, node:http2, Express or Fastify server. */
  async httpHandler(options: ListenOptions = {}): Promise<HttpHandler> {
    checkOptionNames(options, listenOptionNames);
    checkNoKnownKeys(inside(this), "httpHandler");
    return (await import("./http/handlers.js")).createHttpHandler(inside(this).core, options);
  }
}
