import { messageOf } from "../errors/rpc-error.js";

const UNTRUSTED = "its certificate is not from an authority that this client trusts; give that authority as tls.ca";
const NOT_TLS = "it does not speak TLS; use tls:// on both ends, or on neither";
const UNKNOWN_HOST = "the host name was not found; check its spelling";

const ADVICE: Readonly<Record<string, string>> = {
  ECONNREFUSED: "the connection was refused; check that the server is running and that the address is right",
  ENOENT: "there is no such file or folder; check the path",
  ENOTFOUND: UNKNOWN_HOST,
  EAI_AGAIN: UNKNOWN_HOST,
  EACCES: "permission was denied; choose a port or path that this user may use",
  EADDRINUSE: "it is in use; stop the other server, or choose another address",
  EADDRNOTAVAIL: "this machine has no such address; use one of its own",
  CERT_HAS_EXPIRED: "its certificate has expired; give the server a new one",
  CERT_NOT_YET_VALID: "its certificate is not valid yet; check both machines' clocks",
  DEPTH_ZERO_SELF_SIGNED_CERT: UNTRUSTED,
  SELF_SIGNED_CERT_IN_CHAIN: UNTRUSTED,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: UNTRUSTED,
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: UNTRUSTED,
  CERT_SIGNATURE_FAILURE: UNTRUSTED,
  ERR_TLS_CERT_ALTNAME_INVALID: "its certificate is for another host name; connect by that name, or set tls.servername",
  ERR_SSL_WRONG_VERSION_NUMBER: NOT_TLS,
  ERR_SSL_PACKET_LENGTH_TOO_LONG: NOT_TLS,
  ERR_SSL_TLSV13_ALERT_CERTIFICATE_REQUIRED: "it wants a client certificate; give one as tls.cert and tls.key",
};

/** Says why a socket could not connect or listen, and what to do about it. */
export function adviceFor(error: unknown): string {
  const code = (error as NodeJS.ErrnoException | undefined)?.code ?? "";
  return Object.hasOwn(ADVICE, code) ? (ADVICE[code] as string) : messageOf(error).trim();
}
