import type { Socket } from "node:net";
import { log } from "../support/log.js";
import type { SocketAddress } from "../transport/dial-socket.js";
import { type Accepted, type Listener, listenOnSocket } from "../transport/listen-socket.js";
import { adviceFor } from "../transport/socket-errors.js";
import type { ServerTls } from "../transport/tls/server-tls.js";
import type { ServerCore } from "./core.js";
import type { Permit } from "./limits/connection-limiter.js";
import type { AddressOptions } from "./options.js";

export interface ListenRequest {
  readonly core: ServerCore;
  readonly options: AddressOptions;
  readonly tls: ServerTls | undefined;
  readonly alpn?: string[] | undefined;
  /** The listener has failed after it began. */
  onError(error: Error): void;
}

/** Listens for sockets, each of which counts towards `maxConnections` from its arrival. `onSocket` takes its permit over. */
export function listenForSockets(
  address: SocketAddress,
  { core, options: { mode }, tls, alpn, onError }: ListenRequest,
  onSocket: (accepted: Accepted<Permit>) => void,
): Promise<Listener> {
  const { limits, logger } = core.endpoint;
  const { connections } = core.ledger;
  const onArrival = (socket: Socket, needsTls: boolean): Permit => {
    const permit = connections.request();
    if (!needsTls) return permit;
    permit.evict = (): void => void socket.destroy();
    connections.mark(permit, "tls");
    socket.once("close", () => connections.release(permit));
    return permit;
  };
  return listenOnSocket(
    address,
    { tls, alpn, mode, connectTimeoutMs: limits.connectTimeoutMs },
    {
      onArrival,
      onSocket,
      onTlsFailure: (peer, err) => log(logger, "warn", { peer, err }, `TLS with a client failed: ${adviceFor(err)}`),
      onError,
    },
  );
}
