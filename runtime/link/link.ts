import type { CallAccount } from "../call/endpoint.js";
import type { ClientCall, Interception } from "../call/interceptors.js";
import type { CallingLink, Dispatcher, OutgoingCall } from "../call/outgoing-call.js";
import { Router } from "../call/router.js";
import type { Scheduler } from "../call/scheduler.js";
import type { ServingLink } from "../call/serving-link.js";
import type {
  CalleeExchange,
  CallHead,
  DialPort,
  Handshake,
  InContext,
  IncomingPort,
  LinkPort,
  Peer,
  Platform,
  Transport,
  Wire,
} from "../contracts.js";
import { closing, connectionClosed } from "../errors/refusals.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { CloseOptions, Link } from "../model/call.js";
import type { Limits } from "../model/limits.js";
import { type Method, type Service, streamsResponses } from "../model/method.js";
import { deferred, soon } from "../support/deferred.js";
import { type Logger, log } from "../support/log.js";
import { readNumbers } from "../support/options.js";
import { Queue } from "../support/queue.js";
import { now, Timer } from "../support/timer.js";
import { connectionTo } from "./connection.js";
import type { LinkEndpoint } from "./endpoint.js";
import { checkTraits } from "./traits.js";

/** How long a link that has failed may take to write its last words. */
const LAST_WORDS_MS = 1_000;

// A link only moves forward through these, and may end from any. docs/architecture.md has the diagram.
const HANDSHAKE = 0;
/** `onConnect` is running. */
const ACCEPTING = 1;
const OPEN = 2;
/** This end makes no new calls, but still takes them. */
const DRAINING = 3;
/** It takes none either, and has said so if its wire can. */
const ANNOUNCED = 4;
const ENDED = 5;

/** The server or client that a link belongs to. */
export interface LinkOwner {
  readonly endpoint: LinkEndpoint;
  /** Wraps the calls made directly on the link. */
  readonly interception: Interception<ClientCall> | undefined;
  /** Whether something is waiting for a link. */
  readonly hasDemand: boolean;
  /** Gives the cause that the link is to end with. */
  onConnectFailed(thrown: unknown, link: PeerLink): RpcError;
  /** The handshake and `onConnect` are done. Never comes after `linkRetired`. */
  linkOpened(link: PeerLink): void;
  /** The link will take no new calls. Comes once, before any of its calls fail for that reason. */
  linkRetired(link: PeerLink, cause: RpcError | undefined): void;
  /** Comes when the link ends, and again as each call ends that it was serving. */
  linkEnded?(link: PeerLink): void;
}

/** One peer over one transport. Others see it through one of its interfaces. Every way for it to stop goes through `end`. */
export class PeerLink implements LinkPort, DialPort, ServingLink, CallingLink, Dispatcher {
  readonly peer: Link & Peer;
  readonly endpoint: LinkEndpoint;
  readonly limits: Limits;
  readonly platform: Platform;
  readonly isServer: boolean;
  readonly account: CallAccount;
  readonly inContext: InContext;
  readonly interception: Interception<ClientCall> | undefined;
  readonly outgoing: Queue<OutgoingCall> = new Queue();
  scheduler: Scheduler | undefined;
  onCallEnd: (() => void) | undefined;
  /** Kept by a server's queue of links. */
  place: unknown;
  /** Set by `open`, before which no call goes either way. */
  wire!: Wire;
  router: Router;
  /** The endpoint's, unless its owner has more to do first. */
  onConnect: LinkEndpoint["onConnect"];
  isAccepted = false;
  isRetired = false;
  readonly #owner: LinkOwner;
  readonly #closed = deferred<RpcError | undefined>();
  #phase = HANDSHAKE;
  #transport: Transport | undefined;
  /** The handshake, and then the wire. */
  #speaker: Handshake | undefined;
  #connectTimer: Timer | undefined;
  #graceTimer: Timer | undefined;
  #graceEndsAt = Infinity;
  #isBusy = false;
  #isKeptAlive = true;
  #isHalfClosed = false;

  /** `inContext` is where `onConnect` and handlers start, since the context in which bytes arrive may be another call's. */
  constructor(owner: LinkOwner, address: string, account: CallAccount, inContext: InContext) {
    const { endpoint } = owner;
    this.#owner = owner;
    this.endpoint = endpoint;
    this.limits = endpoint.limits;
    this.platform = endpoint.platform;
    this.isServer = endpoint.isServer;
    this.router = endpoint.router;
    this.onConnect = endpoint.onConnect;
    this.interception = owner.interception;
    this.account = account;
    this.inContext = inContext;
    const facts = { state: {}, address, certificate: undefined, keyName: undefined, heartbeat: undefined };
    this.peer = Object.assign(connectionTo(this, this.#closed.promise), facts);
  }

  get ended(): boolean {
    return this.#phase === ENDED;
  }

  get services(): readonly Service<unknown>[] {
    return this.router.allServices();
  }

  methodNamed(name: string): Method | undefined {
    return (this.router.find(name) ?? this.endpoint.fallback?.(name, "unary"))?.method;
  }

  /** Whether the link has handlers of its own or shares some. */
  get serves(): boolean {
    return this.router.routes.size > 0 || this.endpoint.router.routes.size > 0;
  }

  get isNeeded(): boolean {
    return this.outgoing.size > 0 || this.#owner.hasDemand;
  }

  log(level: keyof Logger, message: string, fields?: object): void {
    log(this.endpoint.logger, level, { peer: this.peer.address, ...fields }, message);
  }

  add<Handlers>(service: Service<Handlers>, handlers: Handlers): void {
    if (this.router === this.endpoint.router) this.router = new Router(this.router);
    this.router.addService(service, handlers);
    this.updateKeepAlive();
  }

  /** Ends the link unless it is open by then. `elapsedMs` is how much of `connectTimeoutMs` has gone already. */
  startConnectTimer(elapsedMs: number): void {
    const limit = this.limits.connectTimeoutMs;
    this.#connectTimer?.cancel();
    this.#connectTimer = new Timer(limit - elapsedMs, () => {
      const what = this.#phase === HANDSHAKE ? `Connecting with ${this.peer.address}` : "onConnect";
      this.#fail(Status.Unavailable, `${what} took longer than connectTimeoutMs (${limit} ms)`);
    });
  }

  attach(transport: Transport): void {
    this.#transport = transport;
    if (this.ended) transport.destroy();
    this.updateKeepAlive();
  }

  handshake(handshake: Handshake, isTimed: boolean): void {
    this.#speaker = handshake;
    if (!isTimed) this.#stopConnectTimer();
    else if (this.#connectTimer === undefined) this.startConnectTimer(0);
  }

  open(wire: Wire): void {
    this.wire = wire;
    this.#speaker = wire;
    const refusal = this.account.admit("connection");
    if (refusal !== undefined) this.end(refusal);
    if (!this.#enter(ACCEPTING)) return;
    const { onConnect } = this;
    if (onConnect === undefined) {
      this.#accept();
      return;
    }
    this.inContext(() => {
      Promise.resolve(this.peer)
        .then(onConnect)
        .then(
          () => this.#accept(),
          (thrown) => this.ended || this.end(this.#owner.onConnectFailed(thrown, this)),
        );
    });
  }

  receive<Payload>(head: CallHead, payload: Payload, exchange: CalleeExchange<Payload>): IncomingPort {
    const isLate = this.ended || (this.#phase === ANNOUNCED && !this.wire.traits.closeNotice);
    this.scheduler ??= new this.endpoint.parts.Scheduler(this);
    return this.scheduler.receive(
      head,
      payload,
      exchange,
      head.refusal ?? (isLate ? closing("The server") : undefined),
    );
  }

  route(call: OutgoingCall): void {
    // A closing client's handlers may still call back.
    if (this.ended || (this.#phase >= DRAINING && !this.isServer && !this.scheduler?.open.size)) {
      call.failAttempt("unsent", connectionClosed());
      return;
    }
    call.assign(this);
    this.updateKeepAlive();
    try {
      checkTraits(this.wire.traits, call);
      this.wire.send(call);
    } catch (error) {
      call.fail(error as RpcError);
    }
  }

  setBusy(isBusy: boolean): void {
    if (isBusy === this.#isBusy) return;
    this.#isBusy = isBusy;
    if (isBusy) this.updateKeepAlive();
    else this.closeIfDrained();
  }

  retire(cause: RpcError | undefined): void {
    if (this.isRetired) return;
    this.isRetired = true;
    this.#owner.linkRetired(this, cause);
  }

  async close(options: CloseOptions = {}): Promise<void> {
    const { graceMs } = readNumbers(options, { graceMs: this.limits.graceMs });
    if (now() + graceMs <= this.#graceEndsAt) this.#startGrace(graceMs);
    this.drain();
    // Nothing says that a stream will ever end, so there is no use in waiting for one.
    for (const call of this.outgoing) if (streamsResponses(call.kind)) call.fail(closedHere());
    await this.peer.closed;
  }

  drain(): void {
    if (this.#phase < OPEN) {
      this.end(new RpcError(Status.Unavailable, "The connection was closed while it was being set up"));
    } else if (this.#enter(DRAINING)) {
      this.retire(undefined);
      this.closeIfDrained();
    }
  }

  halfClose(): void {
    const message = `The connection with ${this.peer.address} was closed by the peer`;
    if (!this.scheduler?.open.size) {
      if (this.outgoing.size === 0) this.end(undefined);
      else this.lose(message);
      return;
    }
    this.retire(undefined);
    for (const call of this.outgoing) call.lose(new RpcError(Status.ReadFailed, message));
    this.scheduler.signalAll();
    // While `onConnect` runs, the calls have yet to start.
    this.#isHalfClosed = true;
    if (this.#phase >= OPEN) this.drain();
  }

  /** Finishes closing once idle. The core calls it whenever a call ends. */
  closeIfDrained(): void {
    if (this.ended) {
      this.#owner.linkEnded?.(this);
      return;
    }
    this.onCallEnd?.();
    this.updateKeepAlive();
    if (this.#phase < DRAINING) return;
    // A client waits with the notice, so that the handlers of its last calls can still call it back.
    if ((this.isServer || this.outgoing.size === 0) && this.#enter(ANNOUNCED)) this.wire.drain();
    if (this.outgoing.size > 0 || this.scheduler?.open.size || this.#isBusy) return;
    // A call may still be in its interceptors. A client has waited for its own.
    const entered = this.isServer ? this.interception?.whenEntered() : undefined;
    if (entered === undefined) this.end(undefined);
    else entered.then(() => this.closeIfDrained());
  }

  /** While a link is being set up, it is for whatever waits for it to keep the process alive. */
  updateKeepAlive(): void {
    if (this.isServer || this.ended) return;
    const isNeeded = this.outgoing.size > 0 || this.#isBusy || this.serves || this.#phase >= DRAINING;
    // A socket that tries a second address forgets what it was told.
    if (isNeeded !== this.#isKeptAlive || this.#phase < OPEN) this.#transport?.keepAlive(isNeeded);
    this.#isKeptAlive = isNeeded;
  }

  lose(message: string, cause?: unknown): void {
    this.#fail(this.#phase === HANDSHAKE ? Status.Unavailable : Status.ReadFailed, message, cause);
  }

  end(cause: RpcError | undefined): void {
    const before = this.#phase;
    if (!this.#enter(ENDED)) return;
    this.isAccepted = before >= OPEN;
    this.#stopConnectTimer();
    this.#speaker?.finish(cause);
    this.retire(cause);
    this.#owner.linkEnded?.(this);
    // A restart now and then meets a link that is being set up.
    const isClosedEarly = before < OPEN && this.#graceTimer !== undefined;
    const isRoutine = cause === undefined || cause.name === "ReadFailed" || cause.name === "Cancelled" || isClosedEarly;
    // A health check ends like this, every few seconds.
    const isProbe = isRoutine && before === HANDSHAKE;
    if (!isProbe) this.log(isRoutine ? "debug" : "warn", cause?.message ?? "Disconnected", { err: cause });

    for (const call of this.outgoing) call.lose(cause ?? new RpcError(Status.ReadFailed, "The peer has closed"));
    this.scheduler?.abandon();

    Promise.resolve(this.#transport?.end()).then(() => {
      this.#graceTimer?.cancel();
      this.#graceEndsAt = -Infinity;
      this.account.close();
      this.#closed.resolve(cause);
    });
    // A step later, by when a transport that had closed already has said so, and needs no timer.
    soon(() => {
      const limitMs = cause === undefined ? this.limits.graceMs : LAST_WORDS_MS;
      if (this.#graceEndsAt === Infinity || (cause && now() + limitMs < this.#graceEndsAt)) this.#startGrace(limitMs);
    });
  }

  /** Ends the link, and drops whatever it has yet to write. */
  destroy(cause: RpcError): void {
    this.end(cause);
    this.#transport?.destroy();
  }

  /** Makes every transition. Returns false for one that comes too late, such as opening a link that has ended. */
  #enter(phase: number): boolean {
    if (phase <= this.#phase) return false;
    this.#phase = phase;
    return true;
  }

  #accept(): void {
    this.updateKeepAlive();
    if (!this.#enter(OPEN)) return;
    this.#stopConnectTimer();
    this.log("debug", "Connected");
    const startServing = (): void => {
      this.isAccepted = true;
      this.scheduler?.advance();
    };
    if (!this.isRetired) this.#owner.linkOpened(this);
    this.wire.start();
    if (this.#isHalfClosed) this.drain();
    // A client's first handlers are often added right after `await connect(…)`.
    if (this.isServer) startServing();
    else this.platform.afterMicrotasks(startServing);
  }

  #fail(status: number, message: string, cause?: unknown): void {
    if (this.ended) return;
    const error = new RpcError(status, message, { cause });
    this.end(this.#speaker?.explain(error) ?? error);
  }

  #stopConnectTimer(): void {
    this.#connectTimer?.cancel();
    this.#connectTimer = undefined;
  }

  #startGrace(graceMs: number): void {
    this.#graceTimer?.cancel();
    this.#graceEndsAt = now() + graceMs;
    this.#graceTimer = new Timer(graceMs, () => this.destroy(closedHere()), true);
  }
}

function closedHere(): RpcError {
  return new RpcError(Status.Cancelled, "The connection was closed before the call had ended");
}
