// Node passes over much that is wrong in its TLS options, or reports it only when a peer arrives.
import type { SecureContextOptions } from "node:tls";
import { messageOf } from "../../errors/rpc-error.js";

/** The options that do most harm when a slip in their names makes Node ignore them. */
const VITAL = "ca cert key crl pfx passphrase requestCert rejectUnauthorized servername minVersion pskCallback".split(
  " ",
);
const PEM_OPTIONS = ["ca", "cert", "key", "crl"] as const;

/** Gives a copy without the options that are `undefined`, which would otherwise override defaults. */
export function givenTls<Options extends object>(options: Options): Options {
  if (typeof options !== "object" || options === null) {
    throw new TypeError("The option tls must be an object of Node's TLS options, such as { ca } or { cert, key }.");
  }
  for (const name of Object.keys(options)) {
    const stem = name
      .toLowerCase()
      .replace(/_/g, "")
      .replace(/(?:ificate)?(?:s|file|path)?$/, "");
    const meant = VITAL.find((vital) => vital.toLowerCase() === stem);
    if (meant !== undefined && meant !== name)
      throw new TypeError(`There is no option "tls.${name}"; did you mean "${meant}"?`);
  }
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as Options;
}

/** Throws a `TypeError` for certificates and keys that cannot work. No message shows a value. */
export function checkCredentials(options: SecureContextOptions): void {
  for (const name of PEM_OPTIONS) {
    const values: unknown[] = [options[name] ?? []].flat();
    if (values.some((value) => isText(value) && !Buffer.from(value).includes("-----BEGIN "))) {
      throw new TypeError(`The option tls.${name} is not in PEM form; give a file's contents, not its path.`);
    }
  }
  const { ca, cert, key, passphrase = "" } = options;
  if ((cert === undefined) !== (key === undefined)) {
    throw new TypeError("The options tls.cert and tls.key go together; give both.");
  }
  const { createPrivateKey, X509Certificate } = process.getBuiltinModule("node:crypto");
  const parse = <Value>(read: () => Value, problem: string): Value => {
    try {
      return read();
    } catch {
      throw new TypeError(`The option tls.${problem}.`);
    }
  };
  if (isText(ca)) parse(() => new X509Certificate(ca), "ca holds no certificate; give the authority's .crt file");
  if (isText(cert) && isText(key)) {
    const certificate = parse(() => new X509Certificate(cert), "cert holds no certificate; give the .crt file");
    const privateKey = parse(
      () => createPrivateKey({ key: Buffer.from(key), passphrase }),
      Buffer.from(key).includes("ENCRYPTED")
        ? "key is encrypted; give its right passphrase as tls.passphrase"
        : "key holds no private key; give the .key file",
    );
    if (!certificate.checkPrivateKey(privateKey)) {
      throw new TypeError("The option tls.key is not the key of tls.cert; give the two that were made together.");
    }
  }
  try {
    process.getBuiltinModule("node:tls").createSecureContext(options);
  } catch (error) {
    // Node's message ends by quoting the value.
    const reason = messageOf(error).replace(/\.? Received .*/s, "");
    throw new TypeError(`Node refuses the option tls (${reason}); see its tls.createSecureContext.`);
  }
}

function isText(value: unknown): value is string | Uint8Array {
  return typeof value === "string" || value instanceof Uint8Array;
}
