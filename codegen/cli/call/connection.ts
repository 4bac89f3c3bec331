import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { ConnectionOptions } from "node:tls";
import { type CallOptions, type Connection, type ConnectOptions, connect, RpcError } from "../../../runtime/index.js";
import { CommandError, type Io, printable } from "../io.js";
import { readSecretFile } from "../secret-file.js";

/** The flags of the commands that talk to a server. */
export interface ConnectionFlags {
  readonly wire?: ConnectOptions["wire"];
  readonly timeout?: string;
  readonly metadata?: readonly string[];
  readonly maxPayload?: string;
  readonly hmacKeyFile?: string;
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly passphraseFile?: string;
  readonly servername?: string;
  readonly knownKeys?: string;
  readonly pskFile?: string;
  readonly pskIdentity?: string;
}

const MILLISECONDS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

/** The runtime's messages name its options, and here the user has flags. */
const FLAGS: Readonly<Record<string, string>> = {
  "tls.ca": "--ca",
  "tls.cert": "--cert",
  "tls.key": "--key",
  "tls.passphrase": "--passphrase-file",
  "tls.servername": "--servername",
  knownKeys: "--known-keys",
  hmacKey: "HMAC key",
};

export function speaksProtobuf({ wire }: ConnectionFlags): boolean {
  return wire === "grpc" || wire === "connect";
}

/** Connects, runs `use` with the options for its calls, and closes. An `RpcError` becomes the command's failure. */
export async function withConnection(
  io: Io,
  address: string,
  flags: ConnectionFlags,
  use: (connection: Connection, options: () => CallOptions) => Promise<void>,
): Promise<void> {
  if (address === "stdio:")
    throw new CommandError("this command needs its standard streams", "give a socket's address", 2);
  const timeoutMs = flags.timeout === undefined ? undefined : durationOf(flags.timeout);
  const endsAt = performance.now() + (timeoutMs ?? Infinity);
  const metadata = flags.metadata && Object.fromEntries(flags.metadata.map(entryOf));
  const options = { ...connectOptions(io, flags), connectTimeoutMs: timeoutMs };
  const connection = await connect(address, options).catch((error: Error) => {
    if (!(error instanceof TypeError || error instanceof RpcError)) throw error;
    throw new CommandError(inFlags(error.message), hintFor(error), error instanceof TypeError ? 2 : 1);
  });
  try {
    await use(connection, () => ({ metadata, signal: io.signal, timeoutMs: endsAt - performance.now() }));
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    if (error.cause instanceof CommandError) throw error.cause;
    // The reader of the output has seen enough.
    if (!io.signal?.aborted) throw failureOf(error);
  } finally {
    await connection.close();
  }
}

/** The status's name and number, and then its details or message. */
export function failureOf(error: RpcError, hint = hintFor(error)): CommandError {
  const { name, status, details, message } = error;
  // Without the schema, what gRPC carries besides the message cannot be read.
  if (name === "UnknownStatus" && error.grpcCode !== undefined) {
    return new CommandError(printable(`${error.grpcCode} (${status}): ${message}`), hint);
  }
  const detailsText = details instanceof Uint8Array ? Buffer.from(details).toString() : JSON.stringify(details);
  const isOwn = name !== "UnknownStatus" && message === name;
  const text = detailsText || (isOwn ? "" : inFlags(message));
  const more = (error.issues ?? []).slice(1).map((issue) => `\n  ${printable(`${issue.path}: ${issue.message}`)}`);
  return new CommandError(printable(`${name} (${status})${text && `: ${text}`}`) + more.join(""), hint);
}

function hintFor({ name, message }: Error): string | undefined {
  const isOfKey = name === "BadHmac" || message.includes("hmacKey");
  return isOfKey ? "the HMAC key comes from PETREL_HMAC_KEY or --hmac-key-file" : undefined;
}

function inFlags(message: string): string {
  return printable(message).replace(/\btls\.\w+|knownKeys|hmacKey/g, (name) => FLAGS[name] ?? name);
}

function connectOptions(io: Io, flags: ConnectionFlags): ConnectOptions {
  const { hmacKeyFile, knownKeys, maxPayload } = flags;
  return {
    wire: flags.wire,
    codec: speaksProtobuf(flags) ? "binary" : "json",
    retry: false,
    hmacKey: hmacKeyFile === undefined ? io.env?.PETREL_HMAC_KEY : readSecretFile(io, "--hmac-key-file", hmacKeyFile),
    tls: tlsOptions(io, flags),
    knownKeys: knownKeys && resolve(io.cwd, knownKeys),
    maxPayload: maxPayload === undefined ? undefined : Number(maxPayload),
    logger: {
      // Of the warnings, only a newly trusted key is not also a failure that gets reported.
      warn: (fields, message) => "key" in fields && io.stderr(`note: ${message}: ${fields.key}\n`),
      error: (fields, message) => io.stderr(`error: ${message}: ${(fields as { err?: Error }).err?.message}\n`),
    },
  };
}

function tlsOptions(io: Io, flags: ConnectionFlags): ConnectionOptions | undefined {
  const { passphraseFile, servername, pskFile, pskIdentity: identity } = flags;
  const tls: ConnectionOptions = {};
  if (flags.ca !== undefined) tls.ca = readFileSync(resolve(io.cwd, flags.ca));
  if (flags.cert !== undefined) tls.cert = readFileSync(resolve(io.cwd, flags.cert));
  if (flags.key !== undefined) tls.key = readSecretFile(io, "--key", flags.key);
  if (passphraseFile !== undefined) tls.passphrase = readSecretFile(io, "--passphrase-file", passphraseFile).toString();
  if (servername !== undefined) tls.servername = servername;
  if (pskFile !== undefined && identity !== undefined) {
    const hex = readSecretFile(io, "--psk-file", pskFile).toString();
    if (!/^(?:[\da-f]{2})+$/i.test(hex))
      throw new CommandError("the file given to --psk-file must hold the key in hex");
    tls.pskCallback = () => ({ psk: Buffer.from(hex, "hex"), identity });
  } else if ((pskFile ?? identity) !== undefined) {
    throw new CommandError("--psk-file and --psk-identity go together", "give both", 2);
  }
  return Object.keys(tls).length > 0 ? tls : undefined;
}

function durationOf(text: string): number {
  const [, amount, unit = "s"] = /^(\d*\.?\d+)(ms|s|m|h)?$/.exec(text) ?? [];
  const milliseconds = Number(amount) * (MILLISECONDS[unit] as number);
  if (milliseconds > 0) return milliseconds;
  throw new CommandError("--timeout must be a time above 0", "write it as 500ms, 5s or 2m", 2);
}

function entryOf(text: string): [string, string] {
  const [, key, value] = /^([^=:\s]+)(?:=|: ?)(.*)$/s.exec(text) ?? [];
  // The text is not shown, since it is often a token.
  if (key === undefined || value === undefined) throw new CommandError("--metadata takes key=value", undefined, 2);
  return [key, value];
}
