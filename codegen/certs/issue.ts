// The certificate library looks for this polyfill as it loads.
import "reflect-metadata";
import { generateKeyPairSync, type KeyObject, randomBytes, type webcrypto } from "node:crypto";
import { isIP } from "node:net";
import * as x509 from "@peculiar/x509";

export type KeyAlgorithm = "ed25519" | "ecdsa";

/** A certificate in PEM form, and its private key. */
export interface Identity {
  readonly cert: string;
  readonly key: KeyObject;
}

/** A server, which has hosts, or a client, which has none. */
export interface Subject {
  readonly commonName: string;
  readonly hosts: readonly string[];
}

const DAY_MS = 86_400_000;
const AUTHORITY_DAYS = 3650;
/** A peer whose clock is a little behind accepts a new certificate too. */
const BACKDATED_MS = 3_600_000;

const webAlgorithms = {
  ed25519: { name: "Ed25519" },
  ecdsa: { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" },
};

/** Gives nothing for a kind of key that cannot sign here. */
export function algorithmOf(key: KeyObject): KeyAlgorithm | undefined {
  if (key.asymmetricKeyType === "ed25519") return "ed25519";
  return key.asymmetricKeyDetails?.namedCurve === "prime256v1" ? "ecdsa" : undefined;
}

export async function createAuthority(algorithm: KeyAlgorithm): Promise<Identity> {
  const { privateKey, publicKey } = newKeys(algorithm);
  // Peers find an authority by its name, so two must not share one.
  const name = [{ CN: [`petrel-rpc CA ${randomBytes(4).toString("hex")}`] }];
  const certificate = await x509.X509CertificateGenerator.create({
    subject: name,
    issuer: name,
    notBefore: new Date(Date.now() - BACKDATED_MS),
    notAfter: new Date(Date.now() + AUTHORITY_DAYS * DAY_MS),
    publicKey,
    ...(await signedBy(privateKey, algorithm)),
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
      await x509.SubjectKeyIdentifierExtension.create(publicKey),
    ],
  });
  return { cert: `${certificate.toString("pem")}\n`, key: privateKey };
}

/** The certificate ends no later than its authority's. */
export async function issue(
  authority: Identity,
  algorithm: KeyAlgorithm,
  { commonName, hosts }: Subject,
  days: number,
): Promise<Identity> {
  const issuer = new x509.X509Certificate(authority.cert);
  const issuerKeyId = issuer.getExtension(x509.SubjectKeyIdentifierExtension)?.keyId;
  const { privateKey, publicKey } = newKeys(algorithm);
  const isServer = hosts.length > 0;
  const names = hosts.map((value) => ({ type: isIP(value) === 0 ? ("dns" as const) : ("ip" as const), value }));
  const certificate = await x509.X509CertificateGenerator.create({
    // As a bare string the name would be read for escapes.
    subject: new x509.Name([{ CN: [{ utf8String: commonName }] }]),
    issuer: issuer.subjectName,
    notBefore: new Date(Date.now() - BACKDATED_MS),
    notAfter: new Date(Math.min(Date.now() + days * DAY_MS, issuer.notAfter.getTime())),
    publicKey,
    ...(await signedBy(authority.key, algorithm)),
    extensions: [
      new x509.BasicConstraintsExtension(false, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage[isServer ? "serverAuth" : "clientAuth"]]),
      await x509.SubjectKeyIdentifierExtension.create(publicKey),
      ...(issuerKeyId === undefined ? [] : [new x509.AuthorityKeyIdentifierExtension(issuerKeyId)]),
      ...(isServer ? [new x509.SubjectAlternativeNameExtension(names)] : []),
    ],
  });
  return { cert: `${certificate.toString("pem")}\n`, key: privateKey };
}

function newKeys(algorithm: KeyAlgorithm): { privateKey: KeyObject; publicKey: x509.PublicKey } {
  const { privateKey, publicKey } =
    algorithm === "ed25519" ? generateKeyPairSync("ed25519") : generateKeyPairSync("ec", { namedCurve: "P-256" });
  return { privateKey, publicKey: new x509.PublicKey(publicKey.export({ type: "spki", format: "pem" })) };
}

async function signedBy(
  key: KeyObject,
  algorithm: KeyAlgorithm,
): Promise<{ signingKey: webcrypto.CryptoKey; signingAlgorithm: webcrypto.Algorithm }> {
  const signingAlgorithm = webAlgorithms[algorithm];
  const bytes = key.export({ type: "pkcs8", format: "der" });
  return {
    signingKey: await crypto.subtle.importKey("pkcs8", bytes, signingAlgorithm, false, ["sign"]),
    signingAlgorithm,
  };
}
