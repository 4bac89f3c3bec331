import { STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import { now, Timer } from "../../support/timer.js";
import type { Accepted } from "../../transport/listen-socket.js";
import type { ServerCore } from "../core.js";
import type { ConnectionLimiter, Permit } from "../limits/connection-limiter.js";

/** Longer than the minute of common load balancers, so that it is they who close an idle socket. */
export const KEEP_ALIVE_MS = 75_000;
/** Closing on a caller who is still sending would destroy its answer. */
const LINGER_MS = 500;

/** A socket of an HTTP port. It holds a permit, which it lends to one request at a time. */
export class PortSocket {
  readonly permit: Permit;
  readonly arrivedAt: number;
  hasAsked = false;
  readonly #socket: Socket;
  readonly #connections: ConnectionLimiter;
  readonly #connectTimeoutMs: number;
  #requests = 0;
  #timer: Timer | undefined;

  constructor(core: ServerCore, { socket, elapsedMs, ticket: permit }: Accepted<Permit>) {
    this.permit = permit;
    this.arrivedAt = now() - elapsedMs;
    this.#socket = socket;
    this.#connections = core.ledger.connections;
    this.#connectTimeoutMs = core.endpoint.limits.connectTimeoutMs;
    permit.evict = (): void => this.#evict();
    this.#wait(this.#connectTimeoutMs - elapsedMs);
  }

  /** Gives the permit, unless an earlier request is using it. */
  beginRequest(closed: Promise<unknown>): Permit | undefined {
    this.hasAsked = true;
    if (this.permit.state !== "returned") this.stopWaiting();
    closed.then(() => {
      const mayStay = --this.#requests === 0 && this.permit.state === "held";
      if (mayStay) this.#wait(KEEP_ALIVE_MS + this.#connectTimeoutMs);
    });
    return this.#requests++ === 0 ? this.permit : undefined;
  }

  stopWaiting(): void {
    this.#timer?.cancel();
    this.#connections.mark(this.permit, "active");
  }

  #wait(limitMs: number): void {
    this.#destroyAfter(limitMs);
    this.#connections.mark(this.permit, "idle");
  }

  #evict(): void {
    if (this.#requests === 0 && this.hasAsked) {
      this.#socket.destroy();
      return;
    }
    // A request may be on its way, and its caller should learn that it did not run.
    if (!this.hasAsked) this.#socket.end(bareResponse(429));
    this.#destroyAfter(LINGER_MS);
  }

  #destroyAfter(delayMs: number): void {
    this.#timer?.cancel();
    this.#timer = new Timer(delayMs, () => this.#socket.destroy());
  }
}

/** For a socket that has no response object. */
export function bareResponse(status: number): string {
  return `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nDate: ${new Date().toUTCString()}\r\nConnection: close\r\n\r\n`;
}
