import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import { lstatSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { certificateHost } from "../../certs/hosts.js";
import {
  algorithmOf,
  createAuthority,
  type Identity,
  issue,
  type KeyAlgorithm,
  type Subject,
} from "../../certs/issue.js";
import { CommandError, displayPath, type ExitCode, type Io } from "../io.js";
import { readSecretFile } from "../secret-file.js";

interface Options {
  readonly out: string;
  readonly name?: string;
  readonly client?: readonly string[];
  readonly algorithm?: KeyAlgorithm;
  readonly days: string;
  readonly passphraseFile?: string;
  readonly caPassphraseFile?: string;
}

/** An identity on its way to `name.crt` and `name.key`. */
interface Output {
  readonly name: string;
  readonly role: string;
  readonly identity: Identity;
  readonly passphrase: Buffer | undefined;
}

const LOCAL_HOSTS = ["localhost", "127.0.0.1", "::1"];
const LONGEST_COMMON_NAME = 64;

export async function run(io: Io, hosts: readonly string[], options: Options): Promise<ExitCode> {
  const days = Number(options.days);
  if (!Number.isInteger(days) || days < 1)
    throw new CommandError("--days must be a whole number above 0", undefined, 2);
  const subjects = subjectsOf(hosts, options);
  const { passphraseFile, caPassphraseFile } = options;
  const passphrase = passphraseFile === undefined ? undefined : readSecretFile(io, "--passphrase-file", passphraseFile);
  const caPassphrase =
    caPassphraseFile === undefined ? undefined : readSecretFile(io, "--ca-passphrase-file", caPassphraseFile);

  const folder = resolve(io.cwd, options.out);
  const taken = [...subjects.keys()].flatMap((name) => filesOf(folder, name)).find(exists);
  if (taken !== undefined) {
    const hint = "choose another name with --name or --client, or move the old files away";
    throw new CommandError(`${displayPath(io, taken)} exists, so nothing was written`, hint);
  }

  const outputs: Output[] = [];
  let authority = readAuthority(io, folder, caPassphrase);
  if (authority === undefined) {
    authority = await createAuthority(options.algorithm ?? "ed25519");
    outputs.push({ name: "ca", role: "the authority", identity: authority, passphrase: caPassphrase });
  }
  const algorithm = algorithmOf(authority.key);
  if (algorithm === undefined || algorithm !== (options.algorithm ?? algorithm)) {
    const message = `the authority in ${options.out} has no ${options.algorithm ?? "ed25519 or ecdsa (P-256)"} key`;
    throw new CommandError(message, "start another authority in another folder, with --out");
  }
  for (const [name, subject] of subjects) {
    const role = subject.hosts.length > 0 ? `a server at ${subject.hosts.join(", ")}` : `the client "${name}"`;
    outputs.push({ name, role, identity: await issue(authority, algorithm, subject, days), passphrase });
  }

  writeAll(folder, outputs);
  for (const { name, role, identity } of outputs) {
    const paths = filesOf(folder, name).map((path) => displayPath(io, path));
    io.stdout(`${paths.join(", ")}: ${role}, until ${endOf(identity.cert).toISOString().slice(0, 10)}\n`);
  }
  return 0;
}

/** By the name of their files. With only `--client`, there is no server among them. */
function subjectsOf(given: readonly string[], { name, client = [] }: Options): Map<string, Subject> {
  const subjects = new Map<string, Subject>();
  const add = (fileName: string, subject: Subject): void => {
    if (!/^[\p{L}\d][\p{L}\p{M}\d@._-]{0,63}$/u.test(fileName)) {
      const hint = "use up to 64 letters, digits and @ . _ -, beginning with a letter or digit";
      throw new CommandError(`${JSON.stringify(fileName)} cannot name a certificate`, hint, 2);
    }
    // Some file systems ignore case.
    if (["ca", ...subjects.keys()].some((other) => other.toLowerCase() === fileName.toLowerCase())) {
      throw new CommandError(`two certificates would be called ${fileName}`, "choose another name", 2);
    }
    subjects.set(fileName, subject);
  };
  if (given.length > 0 || name !== undefined || client.length === 0) {
    const hosts = [...new Set((given.length > 0 ? given : LOCAL_HOSTS).map(checkedHost))];
    const commonName = hosts.find((host) => host.length <= LONGEST_COMMON_NAME) ?? "server";
    add(name ?? "server", { commonName, hosts });
  }
  for (const commonName of client) add(commonName, { commonName, hosts: [] });
  return subjects;
}

function checkedHost(text: string): string {
  const host = certificateHost(text);
  if (host !== undefined) return host;
  const hint = "give the host alone, as in shop.example.com, *.example.com or 192.0.2.7";
  throw new CommandError(`${JSON.stringify(text)} is not a host name or IP address`, hint, 2);
}

function readAuthority(io: Io, folder: string, passphrase: Buffer | undefined): Identity | undefined {
  const [certPath, keyPath] = filesOf(folder, "ca");
  if (!exists(certPath) && !exists(keyPath)) return undefined;
  const unusable = (path: string, problem: string): CommandError =>
    new CommandError(`${displayPath(io, path)} ${problem}`, "restore it, or start another authority with --out");
  for (const path of [certPath, keyPath]) if (!exists(path)) throw unusable(path, "is missing");
  const cert = readFileSync(certPath, "utf8");
  const keyText = readFileSync(keyPath, "utf8");
  let key: KeyObject;
  try {
    key = createPrivateKey({ key: keyText, passphrase: passphrase ?? "" });
  } catch {
    if (!keyText.includes("ENCRYPTED")) throw unusable(keyPath, "is not a private key in PEM form");
    const problem = passphrase === undefined ? "is encrypted" : "has another passphrase";
    throw new CommandError(`${displayPath(io, keyPath)} ${problem}`, "give its passphrase with --ca-passphrase-file");
  }
  let certificate: X509Certificate;
  try {
    certificate = new X509Certificate(cert);
  } catch {
    throw unusable(certPath, "is not a certificate in PEM form");
  }
  if (!certificate.ca) throw unusable(certPath, "is not an authority's certificate");
  if (!certificate.checkPrivateKey(key)) throw unusable(keyPath, "is not the key of ca.crt");
  if (endOf(cert).getTime() <= Date.now()) throw unusable(certPath, "has expired");
  return { cert: certificate.toString(), key };
}

/** Writes every file or none. */
function writeAll(folder: string, outputs: readonly Output[]): void {
  const written: string[] = [];
  const create = (path: string, content: string | Buffer, mode: number): void => {
    writeFileSync(path, content, { flag: "wx", mode });
    written.push(path);
  };
  mkdirSync(folder, { recursive: true });
  try {
    for (const { name, identity, passphrase } of outputs) {
      const [certPath, keyPath] = filesOf(folder, name);
      const encryption = passphrase && { cipher: "aes-256-cbc", passphrase };
      create(keyPath, identity.key.export({ type: "pkcs8", format: "pem", ...encryption }), 0o600);
      create(certPath, identity.cert, 0o644);
    }
  } catch (error) {
    for (const path of written) rmSync(path);
    throw error;
  }
}

function filesOf(folder: string, name: string): [cert: string, key: string] {
  return [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
}

/** A dangling link counts. */
function exists(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

function endOf(cert: string): Date {
  return new Date(new X509Certificate(cert).validTo);
}
