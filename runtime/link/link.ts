import type { Dispatcher } from "../call/dispatcher.js";
import type { IncomingCall } from "../call/incoming-call.js";
import type { ClientCall, Interception } from "../call/interceptors.js";
import { OutgoingCall } from "../call/outgoing-call.js";
import { Router } from "../call/router.js";
import type { PayloadFormat, Wire } from "../call/wire.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { CallOptions, CloseOptions, Heartbeat, Link, LinkState, PeerCertificate, Reply } from "../model/call.js";
import { type Method, type Service, streamsResponses, untypedMethod } from "../model/method.js";
import { deferred } from "../support/deferred.js";
import { log } from "../support/log.js";
import { readNumbers } from "../support/options.js";
import { Queue } from "../support/queue.js";
import { now, Timer } from "../support/timer.js";
import type { Endpoint, InContext } from "./endpoint.js";
import { Inbound } from "./inbound.js";
import type { Transport } from "./transport.js";

/** How long a link that has failed may take to write its last words. */
const LAST_WORDS_MS = 1_000;

/** The server or lasting connection that a link belongs to. */
export interface LinkOwner {
  readonly endpoint: Endpoint;
  /** Wraps the calls made directly on the link. */
  readonly interception: Interception<ClientCall> | undefined;
  /** Whether something is waiting for a link. */
  readonly hasDemand?: boolean;
  /** Gives the cause that the link is to end with. */
  onConnectFailed(thrown: unknown, link: PeerLink): RpcError;
  /** The handshake and `onConnect` are done. Never comes after `linkRetired`. */
  linkOpened(link: PeerLink): void;
  /** The link will take no new calls. Comes once, before any of its calls fail for that reason. */
  linkRetired(link: PeerLink, cause: RpcError | undefined): void;
  /** Comes when the link ends, and again as each call ends that it was serving. */
  linkEnded?(link: PeerLink): void;
}

/** A connection over one transport. Every way for it to stop goes through `end`. */
export class PeerLink implements Link, Dispatcher {
  readonly state: LinkState = {};
  readonly endpoint: Endpoint;
  readonly interception: Interception<ClientCall> | undefined;
  readonly inbound: Inbound;
  /** Calls that this end has handed to the wire, sent or not. */
  readonly outgoing: Queue<OutgoingCall> = new Queue();
  address: string;
  certificate: PeerCertificate | undefined;
  keyName: string | undefined;
  heartbeat: Heartbeat | undefined;
  wire: Wire | undefined;
  /** Set by `open`, before which nobody can make a call. */
  format!: PayloadFormat;
  router: Router;
  /** What the wire holds in memory for this link. A server lets go of it when the link and its calls have ended. */
  bufferedBytes = 0;
  /** Where `onConnect` and the calls that it serves start, since the context in which bytes arrive may be another call's. */
  inContext: InContext;
  /** Set by a server that will not take this link, before the wire starts. */
  refusal: RpcError | undefined;
  /** Set by a wire whose handshake has failed, and will go another way on a new socket. */
  dialAgain = false;
  ended = false;
  readonly #owner: LinkOwner;
  readonly #closed = deferred<RpcError | undefined>();
  #transport: Transport | undefined;
  #phase: "handshake" | "onConnect" | "open" = "handshake";
  #connectTimer: Timer | undefined;
  #graceTimer: Timer | undefined;
  #graceEndsAt = Infinity;
  #retired = false;
  #closing = false;
  #announced = false;
  #keptAlive = true;

  /** `elapsedMs` is how much of `connectTimeoutMs` has gone already. */
  constructor(owner: LinkOwner, address: string, elapsedMs = 0) {
    this.#owner = owner;
    this.endpoint = owner.endpoint;
    this.interception = owner.interception;
    this.router = owner.endpoint.router;
    this.address = address;
    this.inContext = owner.endpoint.inCleanContext;
    this.inbound = new Inbound(this);
    this.startConnectTimer(elapsedMs);
  }

  get closed(): Promise<RpcError | undefined> {
    return this.#closed.promise;
  }

  /** Whether the link has handlers of its own or shares some. */
  get serves(): boolean {
    return this.router.routes.size > 0 || this.endpoint.router.routes.size > 0;
  }

  /** Whether the handshake and `onConnect` were completed. */
  get isAccepted(): boolean {
    return this.#phase === "open";
  }

  /** Whether a call is waiting for this link, or is on it. */
  get isNeeded(): boolean {
    return this.outgoing.size > 0 || this.#owner.hasDemand === true;
  }

  /** Whether either end has begun to close. */
  get retired(): boolean {
    return this.#retired;
  }

  dispatch(name: string, payload?: Uint8Array | string, options?: CallOptions): Promise<Reply> {
    return this["~call"](untypedMethod(name), payload, options) as Promise<Reply>;
  }

  "~call"(method: Method, request: unknown, options: CallOptions | undefined): unknown {
    return new OutgoingCall(this, method, request, options).result;
  }

  add<Handlers>(service: Service<Handlers>, handlers: Handlers): void {
    if (this.router === this.endpoint.router) this.router = new Router(this.router);
    this.router.addService(service, handlers);
    this.updateKeepAlive();
  }

  async close(options: CloseOptions = {}): Promise<void> {
    const { graceMs } = readNumbers(options, { graceMs: this.endpoint.limits.graceMs });
    if (now() + graceMs < this.#graceEndsAt) this.#startGrace(graceMs);
    this.drain();
    // Nothing says that a stream will ever end, so there is no use in waiting for one.
    for (const call of this.outgoing) if (streamsResponses(call.kind)) call.fail(closedHere());
    await this.closed;
  }

  /** Takes no new calls, and ends when those in progress have, however long they take. */
  drain(): void {
    if (this.#phase !== "open") {
      this.end(new RpcError(Status.Unavailable, "The connection was closed while it was being set up"));
    } else if (!this.#closing) {
      this.#closing = true;
      this.retire(undefined);
      this.review();
    }
  }

  /** Does nothing while the timer runs. */
  startConnectTimer(elapsedMs = 0): void {
    const limit = this.endpoint.limits.connectTimeoutMs;
    const timeOut = (): void => {
      const what = this.#phase === "handshake" ? `Connecting with ${this.address}` : "onConnect";
      this.lose(`${what} took longer than connectTimeoutMs (${limit} ms)`, undefined, Status.Unavailable);
    };
    this.#connectTimer ??= new Timer(limit - elapsedMs, timeOut);
  }

  stopConnectTimer(): void {
    this.#connectTimer?.cancel();
    this.#connectTimer = undefined;
  }

  attach(transport: Transport): void {
    this.#transport = transport;
    if (this.ended) transport.destroy();
    this.updateKeepAlive();
  }

  /** The wire's handshake is done. */
  open(wire: Wire, format: PayloadFormat): void {
    this.wire = wire;
    if (this.ended || this.refusal !== undefined) return;
    this.format = format;
    this.#phase = "onConnect";
    const { onConnect } = this.endpoint;
    if (onConnect === undefined) {
      this.#accept();
      return;
    }
    this.inContext(() => {
      Promise.resolve(this)
        .then(onConnect)
        .then(
          () => this.#accept(),
          (thrown) => this.ended || this.end(this.#owner.onConnectFailed(thrown, this)),
        );
    });
  }

  /** A call has arrived. It may be answered before this returns. */
  receive(call: IncomingCall): IncomingCall {
    if (this.#announced && !this.wire?.announceClose) call.abort(closing("The server"));
    else this.inbound.receive(call);
    return call;
  }

  route(call: OutgoingCall): void {
    if (this.ended || (this.#closing && !this.endpoint.isServer && this.inbound.open.size === 0)) {
      call.setBack("unsent", new RpcError(Status.Unavailable, "The connection is closed"));
      return;
    }
    call.assign(this);
    this.outgoing.add(call);
    this.updateKeepAlive();
    try {
      this.wire?.send(call);
    } catch (error) {
      call.fail(error as RpcError);
    }
  }

  /** Looks again at a link whose calls have become fewer. */
  review(): void {
    if (this.ended) {
      this.#owner.linkEnded?.(this);
      return;
    }
    this.updateKeepAlive();
    if (!this.#closing) return;
    // A client waits with the notice, so that the handlers of its last calls can still call it back.
    if (!this.#announced && (this.endpoint.isServer || this.outgoing.size === 0)) {
      this.#announced = true;
      this.wire?.announceClose?.();
    }
    if (this.#isSending() || this.inbound.open.size > 0 || this.wire?.busy) return;
    // A call may still be in its interceptors. A client's connection has waited for its own.
    const entered = this.endpoint.isServer ? this.interception?.whenEntered() : undefined;
    if (entered === undefined) this.end(undefined);
    else entered.then(() => this.review());
  }

  /** While a link is being set up, it is for whatever waits for it to keep the process alive. */
  updateKeepAlive(): void {
    if (this.endpoint.isServer || this.ended) return;
    const needed = this.#isSending() || this.serves || this.#closing;
    // A socket that tries a second address forgets what it was told.
    if (needed !== this.#keptAlive || this.#phase !== "open") this.#transport?.keepAlive(needed);
    this.#keptAlive = needed;
  }

  /** Counts bytes that the wire takes into memory, or lets go of, towards the limit of the whole server. */
  buffer(change: number): void {
    if (this.ended) return;
    this.bufferedBytes += change;
    this.endpoint.load.bytes += change;
  }

  /** No new calls are to be routed here. */
  retire(cause: RpcError | undefined): void {
    if (this.#retired) return;
    this.#retired = true;
    this.#owner.linkRetired(this, cause);
  }

  /** The transport has failed or fallen silent. */
  lose(message: string, cause?: unknown, status: number = Status.ReadFailed): void {
    if (this.ended) return;
    const error = new RpcError(this.#phase === "handshake" ? Status.Unavailable : status, message, { cause });
    this.end(this.wire?.explain?.(error) ?? error);
  }

  loseToSilence(): void {
    const limit = this.endpoint.limits.frameTimeoutMs;
    this.lose(`${this.address} was silent in the middle of a frame for frameTimeoutMs (${limit} ms)`);
  }

  /** Ends the link now, and with it every call that is still open. No cause means in good order. */
  end(cause: RpcError | undefined): void {
    if (this.ended) return;
    this.ended = true;
    this.#connectTimer?.cancel();
    this.wire?.finish(cause);
    this.retire(cause);
    this.#owner.linkEnded?.(this);
    const isRoutine = cause === undefined || cause.name === "ReadFailed" || cause.name === "Cancelled";
    const fields = { peer: this.address, err: cause };
    // A health check ends like this, every few seconds.
    const isProbe = isRoutine && this.#phase === "handshake";
    if (!isProbe) log(this.endpoint.logger, isRoutine ? "debug" : "warn", fields, cause?.message ?? "Disconnected");

    for (const call of this.outgoing) call.lose(cause ?? new RpcError(Status.ReadFailed, "The peer has closed"));
    this.inbound.abandon(this.#phase === "open");

    const limitMs = cause === undefined ? this.endpoint.limits.graceMs : LAST_WORDS_MS;
    if (this.#graceTimer === undefined || (cause && now() + limitMs < this.#graceEndsAt)) this.#startGrace(limitMs);
    Promise.resolve(this.#transport?.end()).then(() => {
      this.#graceTimer?.cancel();
      this.#graceEndsAt = -Infinity;
      this.#closed.resolve(cause);
    });
  }

  #isSending(): boolean {
    return this.outgoing.size > 0 || this.wire?.delivering === true;
  }

  #startGrace(graceMs: number): void {
    this.#graceTimer?.cancel();
    this.#graceEndsAt = now() + graceMs;
    const cut = (): void => {
      this.end(closedHere());
      this.#transport?.destroy();
    };
    this.#graceTimer = new Timer(graceMs, cut, true);
  }

  #accept(): void {
    if (this.ended) return;
    this.updateKeepAlive();
    this.#phase = "open";
    this.stopConnectTimer();
    log(this.endpoint.logger, "debug", { peer: this.address }, "Connected");
    if (!this.#retired) this.#owner.linkOpened(this);
    this.wire?.opened?.();
    // A client's first handlers are often added right after `await connect(…)`.
    if (this.endpoint.isServer) this.inbound.enable();
    else this.endpoint.platform.afterMicrotasks(() => this.inbound.enable());
  }
}

function closedHere(): RpcError {
  return new RpcError(Status.Cancelled, "The connection was closed before the call had ended");
}

export function closing(who: string): RpcError {
  return new RpcError(Status.Unavailable, `${who} is closing and did not run the call`);
}
