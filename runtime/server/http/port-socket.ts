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

/** A socket of an HTTP port. It holds a permit, which it lends to one request at a time, or on HTTP/2 to all. */
export class PortSocket {
  readonly permit: Permit;
  readonly arrivedAt: number;
  hasAsked = false;
  /** Set once it speaks HTTP/2, which has a way to close that loses no request. */
  goAway: (() => void) | undefined;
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

  get hasRequests(): boolean {
    return this.#requests > 0;
  }

  /** Gives the permit, unless an earlier request is using it. */
  beginRequest(closed: Promise<unknown>): Permit | undefined {
    this.hasAsked = true;
    if (this.permit.state !== "returned") this.stopWaiting();
    closed.then(() => {
      const mayStay = --this.#requests === 0 && this.permit.state === "held";
      if (mayStay) this.#wait(KEEP_ALIVE_MS + this.#connectTimeoutMs);
    });
    return this.#requests++ === 0 || this.goAway !== undefined ? this.permit : undefined;
  }

  stopWaiting(): void {
    this.#timer?.cancel();
    this.#connections.mark(this.permit, "active");
  }

  #wait(limitMs: number): void {
    this.#timer?.cancel();
    this.#timer = new Timer(limitMs, () => (this.goAway === undefined ? this.#socket.destroy() : this.goAway()));
    this.#connections.mark(this.permit, "idle");
  }

  #evict(): void {
    // A request may be on its way, and its caller should learn that it did not run.
    if (this.goAway !== undefined) this.goAway();
    else if (!this.hasAsked) this.#socket.end(bareResponse(429));
    else if (this.#requests === 0) return void this.#socket.destroy();
    this.#timer?.cancel();
    this.#timer = new Timer(LINGER_MS, () => this.#socket.destroy());
  }
}

/** For a socket that has no response object. */
export function bareResponse(status: number): string {
  return `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nDate: ${new Date().toUTCString()}\r\nConnection: close\r\n\r\n`;
}
