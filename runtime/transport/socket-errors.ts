import { messageOf } from "../errors/rpc-error.js";

const UNTRUSTED = "its certificate is not from an authority that this end trusts; give that authority as tls.ca";
const NOT_TLS = "it does not speak TLS; use an encrypted address on both ends, or on neither";
const UNKNOWN_HOST = "the host name was not found; check its spelling";
const UNREACHABLE = "the host cannot be reached; check the address, the network and any firewall";
const NO_TERMS =
  "the two ends found no terms for TLS; check that each has the certificate that the other wants, or the same pre-shared key and identity";
const WRONG_PSK = "the pre-shared keys differ; give both ends the same one";
const TLS_VERSIONS = "the two ends share no version of TLS; check tls.minVersion and tls.maxVersion";
const OWN_CERTIFICATE =
  "it does not accept this end's certificate; check that it is current and that its authority is trusted";

/** By Node's code, or OpenSSL's reason. */
const ADVICE: Readonly<Record<string, string>> = {
  ECONNREFUSED: "the connection was refused; check that the server is running and that the address is right",
  ECONNRESET: "it hung up; check that both ends agree on TLS, and that each accepts the other's certificate",
  ENOENT: "there is no such file or folder; check the path",
  ENOTFOUND: UNKNOWN_HOST,
  EAI_AGAIN: UNKNOWN_HOST,
  ETIMEDOUT: UNREACHABLE,
  EHOSTUNREACH: UNREACHABLE,
  ENETUNREACH: UNREACHABLE,
  EACCES: "permission was denied; choose a port or path that this user may use",
  EADDRINUSE: "it is in use; stop the other server, or choose another address",
  EADDRNOTAVAIL: "this machine has no such address; use one of its own",
  CERT_HAS_EXPIRED: "its certificate has expired; give it a new one",
  CERT_NOT_YET_VALID: "its certificate is not valid yet; check both machines' clocks",
  CERT_REVOKED: "its certificate has been revoked; give it a new one",
  INVALID_PURPOSE: "its certificate is for the other role; give a server a server's, and a client a client's",
  DEPTH_ZERO_SELF_SIGNED_CERT: UNTRUSTED,
  SELF_SIGNED_CERT_IN_CHAIN: UNTRUSTED,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: UNTRUSTED,
  UNABLE_TO_GET_ISSUER_CERT: UNTRUSTED,
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: UNTRUSTED,
  CERT_SIGNATURE_FAILURE: UNTRUSTED,
  ERR_TLS_CERT_ALTNAME_INVALID: "its certificate is for another host name; connect by that name, or set tls.servername",
  WRONG_VERSION_NUMBER: NOT_TLS,
  PACKET_LENGTH_TOO_LONG: NOT_TLS,
  HTTP_REQUEST: NOT_TLS,
  UNSUPPORTED_PROTOCOL: TLS_VERSIONS,
  PROTOCOL_VERSION: TLS_VERSIONS,
  CERTIFICATE_REQUIRED: "it wants a client certificate; give one as tls.cert and tls.key",
  PEER_DID_NOT_RETURN_A_CERTIFICATE: "it showed no client certificate; give it tls.cert and tls.key",
  BAD_CERTIFICATE: OWN_CERTIFICATE,
  CERTIFICATE_EXPIRED: OWN_CERTIFICATE,
  UNKNOWN_CA: OWN_CERTIFICATE,
  HANDSHAKE_FAILURE: NO_TERMS,
  NO_SHARED_CIPHER: NO_TERMS,
  NO_SUITABLE_SIGNATURE_ALGORITHM: NO_TERMS,
  BINDER_DOES_NOT_VERIFY: WRONG_PSK,
  ILLEGAL_PARAMETER: WRONG_PSK,
  DECRYPT_ERROR: WRONG_PSK,
};

/** Says why a socket could not connect or listen, and what to do about it. */
export function adviceFor(error: unknown): string {
  const reason = openSslReason(error);
  const name =
    reason
      ?.replace(/^.* alert /, "")
      .replace(/ /g, "_")
      .toUpperCase() ?? String((error as NodeJS.ErrnoException | undefined)?.code);
  if (Object.hasOwn(ADVICE, name)) return ADVICE[name] as string;
  return reason === undefined ? messageOf(error).trim() || name : `TLS failed (${reason})`;
}

/** Read from the message, since an error that surfaces in a write has only the code `EPROTO`. */
function openSslReason(error: unknown): string | undefined {
  return /:SSL routines:[^:]*:([^:]+)/.exec(messageOf(error))?.[1];
}

/** A failure of TLS on a socket that had connected. Its message is advice. */
export class TlsError extends Error {}

/** In TLS 1.3 a client learns that it was refused only after it has connected. */
export function withTlsAdvice(error: NodeJS.ErrnoException | undefined): Error | undefined {
  return openSslReason(error) === undefined ? error : new TlsError(adviceFor(error), { cause: error });
}

/** The system cuts a longer path short without a word, and so would use another file. */
export function checkSocketPath(path: string): void {
  const longest = process.platform === "linux" ? 107 : 103;
  if (Buffer.byteLength(path) > longest)
    throw new Error(`the path is longer than ${longest} bytes; choose a shorter one`);
}
