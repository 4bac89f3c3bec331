import type { ClientCall, Interception } from "../call/interceptors.js";
import type { CallingLink, Dispatcher, OutgoingCall } from "../call/outgoing-call.js";
import { methodsOf } from "../call/router.js";
import { binaryEncoding } from "../codec/binary.js";
import type { AttemptFailure, PayloadFormat, Platform, WireTraits } from "../contracts.js";
import { connectionClosed } from "../errors/refusals.js";
import { markAsMet, RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import { connectionTo } from "../link/connection.js";
import { type CallParts, createEndpoint, type LinkEndpoint } from "../link/endpoint.js";
import type { PeerLink } from "../link/link.js";
import type { CloseOptions, Connection } from "../model/call.js";
import type { Service } from "../model/method.js";
import { type Deferred, deferred, soon } from "../support/deferred.js";
import { runCallback } from "../support/log.js";
import { readNumbers } from "../support/options.js";
import { now, Timer } from "../support/timer.js";
import { type ClientOptions, type ConnectionState, checkClientOptions } from "./options.js";
import { Pool, type PoolObserver, type Target } from "./pool.js";
import { Retries } from "./retry.js";

/** Causes of a failed dial that may pass by themselves. Any other, such as a wrong key, fails waiting calls at once. */
const PASSING: readonly string[] = ["Unavailable", "Busy", "ReadFailed", "HandlerFailed"];

/** The inside of what `connect` gives: a connection that outlives its links, and ends at `close`. */
export class ReconnectingClient implements Dispatcher, PoolObserver {
  readonly endpoint: LinkEndpoint;
  readonly interception: Interception<ClientCall> | undefined;
  /** That of the latest link. */
  wire: Dispatcher["wire"];
  destination: string | undefined;
  /** A server has gone or cannot be reached, so the list of servers may be out of date. */
  onServerDown: (() => void) | undefined;
  /** Something has begun to wait for a link. */
  onDemand: (() => void) | undefined;
  readonly #pool: Pool;
  readonly #onStateChange: ClientOptions["onStateChange"];
  readonly #closed = deferred<RpcError | undefined>();
  /** Calls with no link to go on, in order, and the timers that bound their wait. */
  readonly #waiting = new Map<OutgoingCall, Timer>();
  /** Calls that are sitting out a delay before their next attempt. */
  readonly #delayed = new Map<OutgoingCall, Timer>();
  #opening: Deferred<void> | undefined;
  #state: ConnectionState = "disconnected";
  #lostHandlers = false;
  #lastCause: RpcError | undefined;

  constructor(platform: Platform, parts: CallParts, options: ClientOptions & { readonly wire?: string | undefined }) {
    checkClientOptions(options);
    this.endpoint = createEndpoint(platform, parts, options, options.reverseInterceptors);
    this.interception = options.interceptors?.length ? new parts.Interception([...options.interceptors]) : undefined;
    this.#onStateChange = options.onStateChange;
    if (!options.lazy) this.#opening = deferred();
    const { limits } = this.endpoint;
    // A request is checked and copied as it is given, which may be before there is a wire.
    const format = {
      encode: (codec, value) => binaryEncoding.encode(codec, value, limits),
      decode: (codec, payload) => binaryEncoding.decode(codec, payload, limits),
    } as PayloadFormat<Uint8Array>;
    this.wire = { format, traits: { name: options.wire } as WireTraits };
    this.#pool = new Pool({
      endpoint: this.endpoint,
      interception: this.interception,
      retries: new Retries(options.retry),
      observer: this,
      redials: options.reconnect ?? true,
    });
  }

  get closed(): Promise<RpcError | undefined> {
    return this.#closed.promise;
  }

  /** A client that serves handlers stays connected even when it has nothing to ask. */
  get hasDemand(): boolean {
    const serves = this.endpoint.router.routes.size > 0 || this.#lostHandlers;
    return serves || this.#waiting.size > 0 || this.#opening !== undefined;
  }

  /** Resolves when one of the servers has been reached, and rejects when none could be. A lazy client reaches none. */
  async open(targets: readonly Target[]): Promise<Connection & AsyncDisposable> {
    const opened = this.#opening?.promise;
    this.setTargets(targets);
    await opened;
    return connectionTo(this, this.closed);
  }

  setTargets(targets: readonly Target[]): void {
    this.#pool.setTargets(targets);
  }

  callStarted(call: OutgoingCall): void {
    if (this.#state === "closed") call.fail(connectionClosed());
  }

  add<Handlers>(service: Service<Handlers>, handlers: Handlers): void {
    const { links } = this.#pool;
    for (const link of links) for (const method of Object.values(methodsOf(service))) link.router.checkNames(method);
    this.endpoint.router.addService(service, handlers);
    for (const link of links) link.updateKeepAlive();
    this.onDemand?.();
    this.#pool.tend();
  }

  async close(options: CloseOptions = {}): Promise<void> {
    let { graceMs } = readNumbers(options, { graceMs: this.endpoint.limits.graceMs });
    this.#stop(undefined);
    // A call that was made before this one may still be in its interceptors.
    const entered = this.interception?.whenEntered();
    if (entered !== undefined) {
      const endsAt = now() + graceMs;
      const overdue = deferred();
      const timer = new Timer(graceMs, overdue.resolve, true);
      await Promise.race([entered, overdue.promise, this.closed]);
      timer.cancel();
      graceMs = Math.max(0, endsAt - now());
    }
    await Promise.all([...this.#pool.links].map((link) => link.close({ graceMs })));
    this.#closed.resolve(undefined);
  }

  route(call: OutgoingCall): void {
    // Calls that are waiting go first, even as a link opens.
    const link = this.#waiting.size === 0 ? this.#pool.pick() : undefined;
    if (link !== undefined) {
      link.route(call);
    } else if (this.#state === "closed") {
      call.fail(connectionClosed());
    } else {
      this.#waiting.set(call, new Timer(this.endpoint.limits.connectTimeoutMs, () => this.#giveUp(call)));
      this.onDemand?.();
      if (this.#waiting.size === 1) this.#pool.tend();
    }
  }

  retry(call: OutgoingCall, failure: AttemptFailure, error: RpcError, link: CallingLink | undefined): boolean {
    const delayMs =
      this.#state === "closed"
        ? undefined
        : this.#pool.retries.delayAfter(call, failure, error, link?.isRetired ?? true);
    if (failure === "shed" || failure === "bounced") this.#pool.shun(link, delayMs ?? 0);
    if (delayMs === undefined) return false;
    const again = (): void => {
      this.#delayed.delete(call);
      this.route(call);
    };
    if (delayMs === 0) again();
    else this.#delayed.set(call, new Timer(delayMs, again, true));
    return true;
  }

  callEnded(call: OutgoingCall, failure: RpcError | undefined): void {
    if (failure === undefined) {
      this.#pool.retries.succeeded();
      return;
    }
    (this.#delayed.get(call) ?? this.#waiting.get(call))?.cancel();
    this.#delayed.delete(call);
    if (this.#waiting.delete(call) && this.#waiting.size === 0) this.#pool.tend();
  }

  onDial(): void {
    this.#setState(this.#pool.state, undefined);
  }

  onUp(link: PeerLink): void {
    this.wire = link.wire;
    this.#opening?.resolve();
    this.#opening = undefined;
    this.#lastCause = undefined;
    const waiting = [...this.#waiting];
    this.#waiting.clear();
    for (const [call, timer] of waiting) {
      timer.cancel();
      this.route(call);
    }
    this.#pool.tend();
    this.#setState(this.#pool.state, undefined);
  }

  onDown(link: PeerLink, cause: RpcError | undefined, wasOpen: boolean): void {
    if (this.#state === "closed") return;
    if (cause !== undefined) markAsMet(cause);
    // Handlers that `onConnect` put on the link come back only with a new link.
    if (wasOpen) this.#lostHandlers = link.serves;
    const { state } = this.#pool;
    if (state === "closed" || (state === "disconnected" && this.#opening !== undefined)) {
      this.#opening?.reject(cause ?? connectionClosed());
      // The link may be finishing its calls. They are the peer's to cut short, not ours.
      this.#stop(cause);
      Promise.all([...this.#pool.links].map(({ peer }) => peer.closed)).then(() => this.#closed.resolve(cause));
      return;
    }
    this.#lastCause = cause;
    this.onServerDown?.();
    if (!wasOpen && cause !== undefined && state !== "connected") this.#countFailedDial(cause, state === "connecting");
    this.#setState(state, cause);
    // The first `connect` tries each server once.
    if (this.#opening === undefined) this.#pool.tend();
  }

  #countFailedDial(cause: RpcError, othersAreDialling: boolean): void {
    const { retries, size } = this.#pool;
    const mayPass = PASSING.includes(cause.name);
    // Whatever stopped the link, these calls were never sent. A status that `onConnect` met is not one of theirs.
    const isTheirs = cause.name === "Busy" || (!mayPass && cause.name in Status);
    const failure = isTheirs ? cause : new RpcError(Status.Unavailable, cause.message, { cause });
    for (const call of this.#waiting.keys()) {
      // One dial of every server is one attempt.
      call.attempts += 1 / size;
      const isSpent = call.attempts + 0.5 / size >= retries.policy.maxAttempts || !mayPass;
      if (isSpent && !othersAreDialling) call.fail(failure);
    }
  }

  #giveUp(call: OutgoingCall): void {
    const cause = this.#lastCause;
    const message = `No server was reached within connectTimeoutMs (${this.endpoint.limits.connectTimeoutMs} ms)`;
    call.fail(new RpcError(Status.Unavailable, cause ? `${message}: ${cause.message}` : message, { cause }));
  }

  #stop(cause: RpcError | undefined): void {
    this.#setState("closed", cause);
    this.#pool.stopDialling();
    for (const call of [...this.#waiting.keys(), ...this.#delayed.keys()]) call.fail(connectionClosed());
  }

  #setState(state: ConnectionState, cause: RpcError | undefined): void {
    if (state === this.#state || this.#state === "closed") return;
    this.#state = state;
    const observe = this.#onStateChange;
    if (observe === undefined) return;
    const { logger, inCleanContext } = this.endpoint;
    // Later, so that whatever the observer does meets this connection at rest.
    inCleanContext(() => soon(() => runCallback(logger, "onStateChange", () => observe(state, cause))));
  }
}
