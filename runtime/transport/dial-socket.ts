import type { LookupFunction, Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import type { Channel, DialPort, PeerCertificate } from "../contracts.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import { Timer } from "../support/timer.js";
import { type Address, formatAddress } from "./address.js";
import { likeDnsLookup } from "./lookup.js";
import { adviceFor, checkSocketPath } from "./socket-errors.js";
import { StreamChannel } from "./stream-channel.js";
import type { ClientTls } from "./tls/client-tls.js";

export interface SocketOptions {
  readonly tls?: ClientTls | undefined;
  readonly lookup?: LookupFunction | undefined;
}

export const KEEP_ALIVE_AFTER_MS = 30_000;
/** How long the system may try to reach a host that nothing is waiting for. */
const UNNEEDED_CONNECT_MS = 1_000;
/** Enough for a distant host even when its first packet is lost, which the system sends again after a second. */
const LONGEST_ATTEMPT_MS = 2_500;

export type SocketAddress = Exclude<Address, { scheme: "stdio" }>;

/** Opens a TCP, TLS or Unix socket for a link. `ip` picks one of the servers behind the address's host name. */
export function dialSocket(
  owner: DialPort,
  address: SocketAddress,
  options: SocketOptions,
  ip?: string,
): Promise<Channel> {
  const socket = openSocket(owner, address, options, ip);
  const channel = new StreamChannel(socket, socket);
  const isTls = address.scheme !== "unix" && address.encrypted;
  owner.attach(channel);
  return new Promise((resolve, reject) => {
    const fail = (): void => reject(couldNotConnect(owner.peer.address, socket.errored));
    socket.once("close", fail);
    socket.once(isTls ? "secureConnect" : "connect", () => {
      if (socket.destroyed) return;
      socket.off("close", fail);
      socket.setNoDelay(true);
      owner.peer.certificate = verifiedCertificate(socket);
      resolve(channel);
    });
  });
}

/** Only an extended connection has heartbeats. On any other, nothing else would notice a peer that has lost power. */
export function watchForVanishing(socket: Socket): Socket {
  return socket.setKeepAlive(true, KEEP_ALIVE_AFTER_MS);
}

export function couldNotConnect(address: string, cause: unknown): RpcError {
  return new RpcError(Status.Unavailable, `Could not connect to ${address}: ${adviceFor(cause)}`, { cause });
}

export function verifiedCertificate(socket: Socket): PeerCertificate | undefined {
  const secure = socket as TLSSocket;
  if (!secure.authorized) return undefined;
  const certificate = secure.getPeerCertificate();
  // With a pre-shared key there is none.
  return certificate?.raw === undefined ? undefined : (certificate as unknown as PeerCertificate);
}

/** A server that `tls.verify` refuses still brings `secureConnect`, with the socket destroyed. */
export function openSocket(owner: DialPort, address: SocketAddress, options: SocketOptions, ip?: string): Socket {
  const socket = newSocket(owner, address, options, ip);
  // Until the system has connected, the socket keeps the process alive whatever `unref` says.
  const check = (): void => {
    if (!socket.connecting) return;
    const isLookingUp = !socket.localPort;
    if (owner.isNeeded || isLookingUp) timer = new Timer(UNNEEDED_CONNECT_MS, check);
    else socket.destroy(Object.assign(new Error("connect ETIMEDOUT"), { code: "ETIMEDOUT" }));
  };
  let timer = new Timer(UNNEEDED_CONNECT_MS, check);
  return socket.once("close", () => timer.cancel());
}

/** Node drops an attempt when it begins the next, so its default of 250 ms would fail a host that is merely far away. */
function attemptTimeoutMs(owner: DialPort): number {
  const shareMs = owner.isNeeded ? owner.limits.connectTimeoutMs / 4 : UNNEEDED_CONNECT_MS / 2;
  const leastMs = process.getBuiltinModule("node:net").getDefaultAutoSelectFamilyAttemptTimeout();
  return Math.max(leastMs, Math.min(Math.ceil(shareMs), LONGEST_ATTEMPT_MS));
}

function newSocket(
  owner: DialPort,
  address: SocketAddress,
  { tls, lookup }: SocketOptions,
  ip: string | undefined,
): Socket {
  const net = process.getBuiltinModule("node:net");
  if (address.scheme === "unix") {
    checkSocketPath(address.path);
    return net.connect({ path: address.path, allowHalfOpen: true });
  }
  const { host, port } = address;
  const place = {
    host: ip ?? host,
    port,
    allowHalfOpen: true,
    // Both families are tried, since `localhost` may resolve first to the one that the server is not on.
    autoSelectFamily: true,
    autoSelectFamilyAttemptTimeout: attemptTimeoutMs(owner),
    ...(lookup && { lookup: likeDnsLookup(lookup) }),
  };
  if (!address.encrypted) return watchForVanishing(net.connect(place));
  const servername = net.isIP(host) === 0 ? { servername: host.replace(/\.$/, "") } : {};
  const socket = process.getBuiltinModule("node:tls").connect({ ...servername, ...tls, ...place });
  return watchForVanishing(socket).once("secureConnect", () => {
    try {
      tls?.verify?.(socket, formatAddress("tls", host, port).slice("tls://".length));
    } catch (error) {
      socket.destroy(error as Error);
    }
  });
}
