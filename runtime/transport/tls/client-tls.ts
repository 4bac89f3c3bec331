import { isIP } from "node:net";
import type { ConnectionOptions, PSKCallbackNegotation, TLSSocket } from "node:tls";
import { messageOf } from "../../errors/rpc-error.js";
import type { Logger } from "../../support/log.js";
import { checkCredentials, givenTls } from "./check.js";
import { KnownKeys } from "./known-keys.js";
import { checkPsk, checkPskIdentity, guardPsk } from "./psk.js";

/** Those options of a secure context that say who is trusted, and how. */
const CONTEXT_OPTIONS = ["ca", "cert", "key", "pfx", "crl", "minVersion", "maxVersion", "ciphers"];

export interface ClientTls extends ConnectionOptions {
  /** Throws to refuse a server that Node has accepted, before anything is sent to it. `server` is `host:port`. */
  verify?(socket: TLSSocket, server: string): void;
}

/** Checks a client's TLS options, and completes them for a pre-shared key or a known-keys file. */
export function clientTls(
  option: ConnectionOptions = {},
  knownKeysPath: string | undefined,
  logger: Logger,
): ClientTls {
  const options: ClientTls = givenTls(option);
  const { ca, checkServerIdentity, pskCallback, secureContext, servername = "" } = options;
  checkCredentials(options);
  if (isIP(servername) !== 0) throw new TypeError("The option tls.servername is an IP address; give a host name.");
  const ignored = secureContext && CONTEXT_OPTIONS.find((name) => name in options);
  if (ignored) {
    throw new TypeError(`Node ignores tls.${ignored} beside tls.secureContext; give it to createSecureContext.`);
  }
  if (checkServerIdentity !== undefined) options.checkServerIdentity = refusingOnThrow(checkServerIdentity);

  if (pskCallback !== undefined) {
    if (knownKeysPath !== undefined) throw new TypeError("A pre-shared key needs no knownKeys; give one or the other.");
    const check = ({ psk, identity }: PSKCallbackNegotation): void => {
      checkPsk(psk);
      checkPskIdentity(identity);
    };
    options.minVersion ??= "TLSv1.3";
    options.pskCallback = (hint) => guardPsk(logger, () => pskCallback(hint), check);
    // Otherwise a server could pass over the key, and show a certificate from any public authority.
    if (ca === undefined) options.verify = requirePsk;
  }
  if (knownKeysPath !== undefined) {
    const knownKeys = new KnownKeys(knownKeysPath, logger);
    options.rejectUnauthorized ??= (ca ?? secureContext) !== undefined;
    options.verify = (socket, server) => knownKeys.verify(server, socket.getPeerX509Certificate());
  }
  return options;
}

type IdentityCheck = NonNullable<ConnectionOptions["checkServerIdentity"]>;

/** Node wants the error returned, and ends the process over one that is thrown. */
function refusingOnThrow(check: IdentityCheck): IdentityCheck {
  return (host, certificate) => {
    try {
      return check(host, certificate);
    } catch (cause) {
      return new Error(`tls.checkServerIdentity refused it (${messageOf(cause)})`, { cause });
    }
  };
}

function requirePsk(socket: TLSSocket): void {
  if (socket.getPeerX509Certificate() === undefined) return;
  throw new Error("it showed a certificate in place of the pre-shared key; give both ends the same key and identity");
}
