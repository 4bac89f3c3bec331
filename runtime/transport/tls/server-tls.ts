import type { Socket } from "node:net";
import type { SecureContextOptions, Server, TLSSocket, TlsOptions } from "node:tls";
import type { Logger } from "../../support/log.js";
import { checkCredentials, givenTls } from "./check.js";
import { checkPsk, guardPsk } from "./psk.js";

const REPLACEABLE = ["cert", "key", "pfx", "passphrase", "ca", "crl"] as const;

export type Certificates = Pick<SecureContextOptions, (typeof REPLACEABLE)[number]>;

const keyNames = new WeakMap<Socket, string>();

/** The name that a server's `knownKeys` has for the peer of one of its sockets. */
export function keyNameOf(socket: Socket): string | undefined {
  return keyNames.get(socket);
}

/** A server's TLS options, and the listeners that use them. */
export class ServerTls {
  readonly knownKeys: string | undefined;
  #options: TlsOptions;
  readonly #servers = new Set<Server>();

  constructor(option: TlsOptions, knownKeys: string | undefined, logger: Logger) {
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
    if (knownKeys !== undefined) {
      if (pskCallback !== undefined) throw new TypeError("A pre-shared key needs no knownKeys; give one or the other.");
      options.requestCert = true;
      options.rejectUnauthorized ??= options.ca !== undefined;
    }
    this.knownKeys = knownKeys;
    // `connectTimeoutMs` bounds the handshake, and may be longer than Node's own two minutes.
    options.handshakeTimeout ??= 2 ** 31 - 1;
    this.#options = options;
  }

  /** Gives a function that throws for a client which `knownKeys` does not let in. */
  async clientCheck(): Promise<((socket: TLSSocket) => void) | undefined> {
    if (this.knownKeys === undefined) return undefined;
    const nameOf = (await import("./client-keys.js")).clientKeys(this.knownKeys);
    return (socket) => void keyNames.set(socket, nameOf(socket));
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
    // Node cannot begin to demand it of a listener's clients, so it would be taken and never heeded.
    if (this.knownKeys !== undefined && kept.ca === undefined && changes.ca !== undefined && !kept.rejectUnauthorized) {
      throw new TypeError(
        "This server lets clients in by knownKeys alone; to check them by tls.ca too, give that at its start.",
      );
    }
    const hasIdentity = (changes.cert ?? changes.pfx) !== undefined;
    // A renewed certificate may be for the same key.
    const identity = changes.pfx !== undefined ? {} : hasIdentity ? { key } : { cert, key, pfx };
    const options = { ...kept, ...identity, ...changes };
    checkCredentials(options);
    for (const server of this.#servers) server.setSecureContext(options);
    this.#options = options;
  }
}
