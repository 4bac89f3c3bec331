import type { SecureContextOptions, Server, TlsOptions } from "node:tls";
import type { Logger } from "../../support/log.js";
import { checkCredentials, givenTls } from "./check.js";
import { checkPsk, guardPsk } from "./psk.js";

const REPLACEABLE = ["cert", "key", "pfx", "passphrase", "ca", "crl"] as const;

export type Certificates = Pick<SecureContextOptions, (typeof REPLACEABLE)[number]>;

/** A server's TLS options, and the listeners that use them. */
export class ServerTls {
  #options: TlsOptions;
  readonly #servers = new Set<Server>();

  constructor(option: TlsOptions, logger: Logger) {
    const options = givenTls(option);
    const { cert, pfx, SNICallback, pskCallback } = options;
    checkCredentials(options);
    if ((cert ?? pfx ?? SNICallback ?? pskCallback) === undefined) {
      throw new TypeError("The option tls has no certificate; give cert and key, which `petrel-rpc certs` makes.");
    }
    if (pskCallback !== undefined) {
      options.minVersion ??= "TLSv1.3";
      options.pskCallback = (socket, identity) => guardPsk(logger, () => pskCallback(socket, identity), checkPsk);
    }
    // `connectTimeoutMs` bounds the handshake, and may be longer than Node's own two minutes.
    options.handshakeTimeout ??= 2 ** 31 - 1;
    this.#options = options;
  }

  createServer(socketOptions: TlsOptions): Server {
    const server = process.getBuiltinModule("node:tls").createServer({ ...this.#options, ...socketOptions });
    this.#servers.add(server);
    return server.once("close", () => this.#servers.delete(server));
  }

  /** What is not named stays. Node's own method would forget `ca`, and so trust every public authority's clients. */
  replace(certificates: Certificates): void {
    const changes = givenTls(certificates);
    const other = Object.keys(changes).find((name) => !REPLACEABLE.some((known) => known === name));
    if (other !== undefined) throw new TypeError(`"${other}" cannot be replaced; only ${REPLACEABLE.join(", ")} can.`);
    const { cert, key, pfx, ...kept } = this.#options;
    const hasIdentity = (changes.cert ?? changes.pfx) !== undefined;
    // A renewed certificate may be for the same key.
    const identity = changes.pfx !== undefined ? {} : hasIdentity ? { key } : { cert, key, pfx };
    const options = { ...kept, ...identity, ...changes };
    checkCredentials(options);
    for (const server of this.#servers) server.setSecureContext(options);
    this.#options = options;
  }
}
