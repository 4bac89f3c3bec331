// The HTTP/2 side of a port: telling it from HTTP/1.1, its sessions, and closing them without losing a call.
import { createServer, type Http2Server, type ServerHttp2Session } from "node:http2";
import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import type { ServerHttpStream } from "../../contracts.js";
import { ignore } from "../../support/deferred.js";
import { log } from "../../support/log.js";
import { Timer } from "../../support/timer.js";
import { Http2ServerStream } from "../../transport/http2/server-stream.js";
import { closeWithSession, openWindow, pingWhenQuiet, sessionOptions } from "../../transport/http2/session.js";
import type { Arrival, ServerCore } from "../core.js";
import type { PortSocket } from "./port-socket.js";

const PREFACE = "PRI * HTTP/2";
/** How long a client gets to close in its turn, once it has the notice and its last answer. */
const NOTICE_MS = 1_000;

/** Calls back with whether a new socket speaks HTTP/2, by ALPN or without TLS by its first bytes, which it leaves unread. */
export function detectHttp2(socket: Socket, decide: (isHttp2: boolean) => void): void {
  // Node makes no session for a TLS socket that has not agreed on one, whatever it sends.
  if ("encrypted" in socket) {
    decide((socket as TLSSocket).alpnProtocol === "h2");
    return;
  }
  let seen = Buffer.alloc(0);
  const hangUp = (): void => void socket.destroy();
  const look = (): void => {
    seen = Buffer.concat([seen, socket.read() ?? Buffer.alloc(0)]);
    const start = seen.toString("latin1", 0, PREFACE.length);
    if (start.length < PREFACE.length && PREFACE.startsWith(start)) return;
    socket.off("readable", look).off("end", hangUp).unshift(seen);
    decide(start === PREFACE);
  };
  socket.on("readable", look).on("end", hangUp).on("error", ignore);
}

export class Http2Port {
  readonly #core: ServerCore;
  readonly #server: Http2Server;
  readonly #serve: (stream: ServerHttpStream, arrival: Arrival) => void;
  readonly #sessions = new Map<PortSocket, Promise<unknown>>();

  constructor(core: ServerCore, serve: (stream: ServerHttpStream, arrival: Arrival) => void) {
    const { limits } = core.endpoint;
    this.#core = core;
    this.#serve = serve;
    // A client may cancel all its calls at once, and each one that comes late is refused.
    const tolerance = Math.min(Math.max(1000, 2 * limits.maxCalls), 2 ** 31 - 1);
    const options = { ...sessionOptions(limits), maxSessionRejectedStreams: tolerance, streamResetBurst: tolerance };
    this.#server = createServer(options).on("sessionError", ignore);
  }

  accept(socket: Socket, owner: PortSocket, peer: Arrival): void {
    closeWithSession(socket);
    const watch = (session: ServerHttp2Session): void => this.#watch(session, socket, owner, peer);
    // A listener that stayed would serve the next client's session as this peer's.
    this.#server.on("session", watch).emit("connection", socket);
    this.#server.off("session", watch);
  }

  /** Tells every client to send no more. */
  goAway(): void {
    for (const owner of this.#sessions.keys()) owner.goAway?.();
  }

  /** Resolves when the clients have heard that and have all their answers, or have had their time. */
  async closed(limitMs: number): Promise<void> {
    let timer: Timer | undefined;
    await new Promise((resolve) => {
      timer = new Timer(Math.min(limitMs, NOTICE_MS), () => resolve(undefined), true);
      Promise.all(this.#sessions.values()).then(resolve);
    });
    timer?.cancel();
  }

  #watch(session: ServerHttp2Session, socket: Socket, owner: PortSocket, peer: Arrival): void {
    const core = this.#core;
    const { heartbeatMs: intervalMs, heartbeatTimeoutMs: timeoutMs } = core.endpoint.limits;
    const arrival = { ...peer, borrowedPermit: owner.permit, isMultiplexed: true };
    let timer: Timer | undefined;
    // The notice names the last stream that was taken, so a client sends any later one elsewhere.
    const goAway = (): void => {
      session.close();
      timer?.cancel();
      timer = new Timer(NOTICE_MS, () => (owner.hasRequests ? goAway() : socket.destroy()));
    };
    owner.goAway = goAway;
    this.#sessions.set(owner, new Promise((resolve) => socket.once("close", resolve)));
    socket.once("close", () => {
      timer?.cancel();
      this.#sessions.delete(owner);
    });
    session.on("stream", (raw, headers) => {
      const stream = new Http2ServerStream(raw, headers);
      owner.beginRequest(stream.closed);
      this.#serve(stream, arrival);
    });
    const onSilence = (): void => {
      log(core.endpoint.logger, "debug", { peer: peer.address }, "A client did not answer a heartbeat");
      socket.destroy();
    };
    pingWhenQuiet(session, socket, { intervalMs, timeoutMs, hasStreams: () => owner.hasRequests, onSilence });
    if (!session.destroyed) openWindow(session);
    if (core.isClosing) owner.goAway();
  }
}
