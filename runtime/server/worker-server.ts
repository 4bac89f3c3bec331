import { workerPlatform } from "../platform/worker.js";
import { checkOptionNames } from "../support/options.js";
import { checkWireOptions, compressionNames } from "../wire/registry.js";
import { fetchWires } from "../wire/worker-registry.js";
import { BaseServer, equip } from "./base-server.js";
import { ServerCore } from "./core.js";
import { Listeners } from "./listeners.js";
import { type ServerOptions, serverOptionNames } from "./options.js";

/** Serves handlers through `fetchHandler`, on a platform that has no sockets. */
export class Server extends BaseServer {
  constructor(options: Omit<ServerOptions, "tls" | "hmacKey" | "knownKeys"> = {}) {
    super();
    checkOptionNames(options, serverOptionNames);
    for (const name of ["tls", "hmacKey", "knownKeys"] as const) {
      if ((options as ServerOptions)[name] !== undefined) throw needsNode(`The option ${name}`);
    }
    if (options.compression !== undefined) compressionNames(options.compression);
    const core = new ServerCore(workerPlatform, fetchWires, checkWireOptions(options), options);
    equip(this, { core, listeners: new Listeners(core), tls: undefined }, options);
  }
}

// Unless a project names this platform's condition, its compiler reads Node's types, which have these.
for (const name of ["listen", "accept", "upgradeHandler", "httpHandler", "statusHandler", "replaceCertificates"]) {
  Object.defineProperty(Server.prototype, name, {
    value(): never {
      throw needsNode(name);
    },
  });
}

function needsNode(what: string): TypeError {
  return new TypeError(`${what} needs Node's sockets, which this platform lacks; serve with fetchHandler.`);
}
