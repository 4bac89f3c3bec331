import type { AddressInfo, Server, Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { now, Timer } from "../support/timer.js";
import { type Address, formatAddress } from "./address.js";
import { watchForVanishing } from "./dial-socket.js";
import { adviceFor, checkSocketPath } from "./socket-errors.js";
import type { ServerTls } from "./tls/server-tls.js";

export interface Listener {
  /** With the port that the system chose. */
  readonly address: string;
  /** Set where it answers health checks, and so stays until the server's calls have ended. */
  readonly closesLast?: boolean;
  /** Set where it has one peer only, and resolves when that has gone. */
  readonly spent?: Promise<unknown>;
  /** The server has begun to close, which one that closes last may have to tell its clients. */
  drain?(): void;
  /** Stops accepting. Links that are open belong to the server, and go on. Last words may take up to `limitMs`. */
  close(limitMs?: number): void | Promise<void>;
}

/** A socket that is ready for use. */
export interface Accepted<Ticket> {
  readonly socket: Socket;
  readonly address: string;
  /** How long TLS took. */
  readonly elapsedMs: number;
  readonly ticket: Ticket;
}

export interface SocketListenerEvents<Ticket> {
  /** Comes first for every socket, before any TLS. What it gives comes back with `onSocket`. */
  onArrival(socket: Socket, needsTls: boolean): Ticket;
  onSocket(accepted: Accepted<Ticket>): void;
  onTlsFailure(peerAddress: string, error: Error): void;
  /** The listener itself has failed. */
  onError(error: Error): void;
}

export interface SocketListenerOptions {
  readonly tls: ServerTls | undefined;
  /** The protocols that TLS offers, best first. */
  readonly alpn: string[] | undefined;
  /** The permissions of a Unix socket. */
  readonly mode: number | undefined;
  readonly connectTimeoutMs: number;
}

type SocketAddress = Exclude<Address, { scheme: "stdio" }>;

export async function listenOnSocket<Ticket>(
  address: SocketAddress,
  { tls, alpn, mode, connectTimeoutMs }: SocketListenerOptions,
  events: SocketListenerEvents<Ticket>,
): Promise<Listener> {
  const peerOf = (socket: Socket): string =>
    address.scheme === "unix"
      ? `unix://${address.path}`
      : formatAddress(address.scheme, socket.remoteAddress ?? "", socket.remotePort ?? 0);
  const options = { allowHalfOpen: true, noDelay: true };
  /** Sockets in the middle of their TLS handshake, by peer, which is all that the secure socket has in common. */
  const unfinished = new Map<
    string,
    { readonly socket: Socket; readonly since: number; readonly timer: Timer; readonly ticket: Ticket }
  >();
  let server: Server;

  if (address.scheme !== "unix" && address.encrypted) {
    const checkClient = await tls?.clientCheck();
    // Half-open only once it is secure, or a peer that hangs up in the handshake would be kept until the timeout.
    server = (tls as ServerTls).createServer({
      ...options,
      allowHalfOpen: false,
      ...(alpn && { ALPNProtocols: alpn }),
    });
    server.on("connection", (socket: Socket) => {
      const peer = peerOf(socket);
      const timer = new Timer(connectTimeoutMs, () => socket.destroy());
      unfinished.set(peer, { socket, since: now(), timer, ticket: events.onArrival(socket, true) });
      socket.once("close", () => {
        timer.cancel();
        if (unfinished.get(peer)?.socket === socket) unfinished.delete(peer);
      });
    });
    server.on("secureConnection", (socket: TLSSocket) => {
      const peer = peerOf(socket);
      const begun = unfinished.get(peer);
      // The socket beneath has closed.
      if (begun === undefined) return void socket.destroy();
      try {
        checkClient?.(socket);
      } catch (error) {
        events.onTlsFailure(peer, error as Error);
        return void socket.destroy();
      }
      begun.timer.cancel();
      unfinished.delete(peer);
      socket.allowHalfOpen = true;
      events.onSocket({ socket, address: peer, elapsedMs: now() - begun.since, ticket: begun.ticket });
    });
    server.on("tlsClientError", (error: NodeJS.ErrnoException, socket: TLSSocket & { _parent?: Socket }) => {
      // Node reports a certificate that it refused as a hang-up, by which time only the socket beneath has an address.
      const code = socket.authorizationError;
      const cause = code ? Object.assign(new Error("The client's certificate was refused"), { code }) : error;
      // A peer that only hangs up is most often a health check.
      if (cause.code !== "ECONNRESET") events.onTlsFailure(peerOf(socket._parent ?? socket), cause);
      socket.destroy();
    });
  } else {
    server = process
      .getBuiltinModule("node:net")
      .createServer(options, (socket) =>
        events.onSocket({ socket, address: peerOf(socket), elapsedMs: 0, ticket: events.onArrival(socket, false) }),
      );
  }

  server.on("connection", watchForVanishing);
  const bound = await bind(server, address, mode);
  server.on("error", events.onError);
  return {
    address: bound,
    close() {
      server.close();
      for (const { socket } of unfinished.values()) socket.destroy();
    },
  };
}

/** Makes a server listen, and gives its real address. */
async function bind(server: Server, address: SocketAddress, mode: number | undefined): Promise<string> {
  const isUnix = address.scheme === "unix";
  const asked = isUnix ? `unix://${address.path}` : formatAddress(address.scheme, address.host, address.port);
  try {
    if (isUnix) await clearDeadSocketFile(address.path);
    await new Promise<void>((resolve, reject) => {
      server.once("error", reject);
      server.listen(isUnix ? { path: address.path } : { host: address.host, port: address.port }, () => {
        server.off("error", reject);
        resolve();
      });
    });
    if (isUnix && mode !== undefined) process.getBuiltinModule("node:fs").chmodSync(address.path, mode);
  } catch (cause) {
    if (server.listening) server.close();
    const { code } = cause as NodeJS.ErrnoException;
    throw Object.assign(new Error(`Cannot listen on ${asked}: ${adviceFor(cause)}.`, { cause }), { code });
  }
  return isUnix ? asked : formatAddress(address.scheme, address.host, (server.address() as AddressInfo).port);
}

/** Removes the file that a killed server left. One that a server still answers on makes `listen` fail. */
async function clearDeadSocketFile(path: string): Promise<void> {
  const fs = process.getBuiltinModule("node:fs");
  checkSocketPath(path);
  if (!fs.existsSync(path.slice(0, path.lastIndexOf("/") + 1))) throw new Error("its folder does not exist; create it");
  const stats = fs.lstatSync(path, { throwIfNoEntry: false });
  if (stats === undefined) return;
  if (!stats.isSocket()) throw new Error("a file that is not a socket is there; move it, or choose another path");
  const isDead = await new Promise<boolean>((resolve) => {
    const probe = process.getBuiltinModule("node:net").connect({ path }, () => {
      probe.destroy();
      resolve(false);
    });
    probe.on("error", (error: NodeJS.ErrnoException) => resolve(error.code === "ECONNREFUSED"));
  });
  if (isDead) fs.rmSync(path, { force: true });
}
