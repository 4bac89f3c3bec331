import type { Metadata } from "../codec/metadata.js";
import { copyMetadata } from "../codec/metadata.js";
import { isUntyped } from "../codec/untyped.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { InContext } from "../link/endpoint.js";
import type { PeerLink } from "../link/link.js";
import type { Call, CallState, Reply } from "../model/call.js";
import { type Method, type MethodKind, streamsRequests, streamsResponses } from "../model/method.js";
import { type Deferred, deferred, ignore, isThenable } from "../support/deferred.js";
import { log } from "../support/log.js";
import { now, Timer } from "../support/timer.js";
import { declaredAs, isOwnRefusal, whyHidden } from "./disclosure.js";
import { Interception } from "./interceptors.js";
import { checkItems, ItemPump } from "./item-pump.js";
import { ItemReader } from "./item-reader.js";
import type { Route } from "./router.js";
import { DEADLINE } from "./signals.js";
import type { CalleeExchange, ItemLane } from "./wire.js";

/** How long a handler that ignores its signal goes on counting as a running call. */
const ABANDONED_HANDLER_MS = 5_000;
/** Bounds the memory that slow interceptors can hold for calls which no limit counts. */
const MOST_UNSTARTED_IN_INTERCEPTORS = 10_000;

/** What a wire read of a call, besides its payload. */
export interface CallHead {
  readonly name: string;
  readonly kind: MethodKind;
  readonly metadata?: Record<string, string> | undefined;
  readonly timeoutMs?: number | undefined;
}

/** One call that this end serves, from its arrival to its answer. */
export class IncomingCall implements Call {
  readonly name: string;
  readonly kind: MethodKind;
  readonly connection: PeerLink;
  /** The stream of requests, for the wire to feed. */
  readonly requests: ItemReader | undefined;
  /** Kept by the link. */
  place: unknown;
  running = false;
  readonly #exchange: CalleeExchange;
  readonly #arrivedAt = now();
  readonly #expiresAt: number | undefined;
  #route: Route | undefined;
  /** The request until it is decoded, then the encoded response or status details. */
  #payload: unknown;
  #status: number = Status.Ok;
  #failure: RpcError | undefined;
  #metadata: Record<string, string> | undefined;
  #state: CallState | undefined;
  #controller: AbortController | undefined;
  #abortReason: RpcError | undefined;
  #timer: Timer | undefined;
  #pump: ItemPump | undefined;
  /** What the innermost interceptor waits for, and the async context that the interceptors set up. */
  #intercepted: { readonly outcome: Deferred<void>; readonly inContext: InContext } | undefined;
  /** How many of the handler and the interceptors are still at work. */
  #working = 0;
  #concluded = false;
  #answered = false;

  constructor(link: PeerLink, exchange: CalleeExchange, head: CallHead, payload: unknown) {
    this.name = head.name;
    this.kind = head.kind;
    this.connection = link;
    this.#exchange = exchange;
    this.#metadata = head.metadata;
    this.#payload = payload;
    this.#route = link.router.find(head.name);
    if (streamsRequests(head.kind)) {
      this.requests = new ItemReader({ takeItem: (item) => this.#takeRequest(item), leave() {} });
    }
    if (head.timeoutMs !== undefined) {
      this.#expiresAt = this.#arrivedAt + head.timeoutMs;
      const expire = (): void => this.abort(new RpcError(Status.DeadlineExceeded, "The deadline has passed"));
      this.#timer = new Timer(head.timeoutMs, expire);
    }
  }

  get signal(): AbortSignal {
    // Made on demand: a controller costs more than all the rest of a call.
    if (this.#controller === undefined) {
      this.#controller = new AbortController();
      if (this.#abortReason !== undefined) this.#controller.abort(this.#abortReason);
      if (this.#expiresAt !== undefined)
        Object.defineProperty(this.#controller.signal, DEADLINE, { value: this.#expiresAt });
    }
    return this.#controller.signal;
  }

  get deadline(): number | undefined {
    return this.#expiresAt === undefined ? undefined : Math.round(Date.now() + this.#expiresAt - now());
  }

  get metadata(): Record<string, string> {
    this.#metadata ??= copyMetadata();
    return this.#metadata;
  }

  get state(): CallState {
    this.#state ??= {};
    return this.#state;
  }

  sendMetadata(metadata: Metadata): void {
    let copy: Metadata;
    try {
      copy = copyMetadata(metadata);
    } catch (cause) {
      // As `Invalid` it would reach the caller, who is not at fault.
      throw new TypeError((cause as RpcError).message);
    }
    if (!this.#answered) this.#exchange.sendMetadata?.(copy);
  }

  start(interception: Interception<Call> | undefined): void {
    if (interception === undefined) {
      this.#run();
      return;
    }
    this.#working++;
    const run = (): Promise<void> => {
      const outcome = deferred();
      if (this.#concluded) return Promise.reject(this.#failure);
      this.#intercepted = { outcome, inContext: this.connection.endpoint.platform.captureContext() };
      this.#run();
      return outcome.promise;
    };
    const finish = (failure?: RpcError): void => {
      if (failure !== undefined) this.abort(failure);
      this.#answer(failure);
      this.#rest();
    };
    interception.run(this, run, (thrown) => this.#asFailure(thrown)).then(() => finish(), finish);
  }

  /** Ends the call from outside the handler, whose signal fires. */
  abort(reason: RpcError): void {
    if (this.#concluded) return;
    this.fireSignal(reason);
    this.#conclude(reason);
  }

  /** Fires the signal alone, for a caller that has probably gone but may still read the answer. */
  fireSignal(reason: RpcError): void {
    this.#abortReason ??= reason;
    const inContext = this.#intercepted?.inContext ?? this.connection.inContext;
    inContext(() => {
      this.#controller?.abort(reason);
      if (this.#pump !== undefined) this.#pump.stop();
    });
  }

  /** The wire may have room for more of the response stream. */
  resume(): void {
    this.#pump?.resume();
  }

  #run(): void {
    let route: Route;
    let request: unknown = this.requests;
    try {
      route = this.#checkedRoute();
      request ??= this.#exchange.format.decode(route.method.request, this.#payload);
    } catch (error) {
      this.#conclude(error as RpcError);
      return;
    }
    this.#payload = undefined;
    this.#working++;
    try {
      let result = route.invoke(request, this);
      if (streamsResponses(this.kind)) result = this.#sendStream(route.method, result);
      if (isThenable(result)) {
        Promise.resolve(result).then(
          (value) => this.#returned(route.method, value),
          (thrown) => this.#threw(thrown),
        );
      } else {
        this.#returned(route.method, result);
      }
    } catch (thrown) {
      this.#threw(thrown);
    }
  }

  #checkedRoute(): Route {
    if (this.name === "") throw new RpcError(Status.EmptyName, "The call has no name");
    // `onConnect` may have added the handler since the call arrived.
    this.#route ??= this.connection.router.find(this.name);
    if (this.#route === undefined) throw new RpcError(Status.UnknownMethod, `Nothing serves "${this.name}"`);
    const { kind } = this.#route.method;
    const mixes = this.connection.wire?.mixesNotifications && (kind === "unary" || kind === "notify");
    if (kind === this.kind || mixes) return this.#route;
    throw new RpcError(Status.Unsupported, `${this.name} is a ${kind} method, but the call was ${this.kind}`);
  }

  #takeRequest(payload: Uint8Array): unknown {
    this.#exchange.lane?.consumed(payload.length);
    try {
      return this.#exchange.format.decode(this.#route?.method.request, payload);
    } catch (error) {
      this.abort(error as RpcError);
      throw error;
    }
  }

  async #sendStream(method: Method, result: unknown): Promise<void> {
    const items = await result;
    const { format } = this.#exchange;
    const lane = this.#exchange.lane as ItemLane;
    let source: ReturnType<typeof checkItems>;
    try {
      source = checkItems(items);
    } catch (error) {
      return this.abort(this.#unsendable(error));
    }
    this.#pump = new ItemPump();
    if (this.#concluded) this.#pump.stop();
    await this.#pump.run(source, {
      ready: () => lane.ready(),
      sendItem: (item) => {
        try {
          lane.sendItem(format.encode(method.response, item) as Uint8Array);
        } catch (error) {
          this.abort(this.#unsendable(error));
        }
      },
    });
  }

  #returned(method: Method, value: unknown): void {
    if (!this.#concluded) this.#conclude(this.#encodeResponse(method, value));
    this.#rest();
  }

  #threw(thrown: unknown): void {
    if (!this.#concluded) this.#conclude(this.#asFailure(thrown));
    else this.#threwLate(thrown);
    this.#rest();
  }

  /** An answer that comes after a cancel or a deadline is no failure, even when it is a refusal. */
  #threwLate(thrown: unknown): void {
    if (isOwnRefusal(thrown) || declaredAs(this.#route?.method, thrown) || this.#followsFromAbort(thrown)) return;
    this.#report(thrown, "failed after its call had ended");
  }

  #encodeResponse(method: Method, value: unknown): RpcError | undefined {
    const { format } = this.#exchange;
    try {
      if (!isUntyped(method)) {
        this.#payload = format.encode(streamsResponses(this.kind) ? undefined : method.response, value);
        return undefined;
      }
      const { status, payload } = value as Reply;
      this.#payload = format.encode(method.response, payload);
      this.#status = status;
      if (status !== Status.Ok) this.#failure = new RpcError(status);
      return this.#failure;
    } catch (error) {
      return this.#unsendable(error);
    }
  }

  /** Gives the error that the caller will see for something that the handler or an interceptor threw. */
  #asFailure(thrown: unknown): RpcError {
    if (this.#failure !== undefined && thrown === this.#failure) return this.#failure;
    // The call ended while an interceptor held it up, and the outer ones must see the status that the caller got.
    if (this.#answered && this.#failure !== undefined) {
      this.#threwLate(thrown);
      return this.#failure;
    }
    const declared = declaredAs(this.#route?.method, thrown);
    this.#status = Status.Ok;
    if (declared !== undefined) {
      try {
        this.#payload = this.#exchange.format.encode(declared.details, (thrown as RpcError).details);
        this.#status = declared.status;
        this.#failure = thrown as RpcError;
      } catch (error) {
        this.#failure = this.#unsendable(error);
      }
    } else if (isOwnRefusal(thrown)) {
      this.#failure = thrown;
    } else if (this.#abortReason !== undefined && this.#followsFromAbort(thrown)) {
      this.#failure = this.#abortReason;
    } else {
      this.#failure = this.#report(thrown, "failed", whyHidden(thrown));
    }
    return this.#failure;
  }

  /** Whether the handler threw only because it heeded its signal, which is no failure of its own. */
  #followsFromAbort(thrown: unknown): boolean {
    const name = (thrown as Error | undefined)?.name;
    return thrown === this.#abortReason || name === "AbortError" || name === "Cancelled" || name === "DeadlineExceeded";
  }

  #unsendable(error: unknown): RpcError {
    const failure = this.#report(error, "gave a value that cannot be sent");
    return error instanceof RpcError && error.name === "TooLarge" ? error : failure;
  }

  #report(cause: unknown, what: string, forLog = ""): RpcError {
    const message = `The handler of ${this.#route?.method.name ?? "a call"} ${what}`;
    const { address, endpoint } = this.connection;
    log(endpoint.logger, "error", { err: cause, method: this.name, peer: address }, message + forLog);
    return new RpcError(Status.HandlerFailed, message, { cause });
  }

  /** The outcome is known. It goes to the caller once the interceptors have seen it. */
  #conclude(failure: RpcError | undefined): void {
    if (this.#concluded) return;
    this.#concluded = true;
    this.#failure = failure;
    this.requests?.cut(failure ?? new RpcError(Status.Cancelled, "The call has been answered"));
    const outcome = this.#intercepted?.outcome;
    if (outcome === undefined) this.#answer(failure);
    else if (failure === undefined) outcome.resolve();
    else outcome.reject(failure);
  }

  #answer(failure: RpcError | undefined): void {
    if (this.#answered) return;
    this.#answered = true;
    this.#timer?.cancel();
    const stats = this.#route?.stats;
    if (stats !== undefined) {
      stats.calls++;
      stats.totalMs += now() - this.#arrivedAt;
      if (failure !== undefined) stats.failures++;
    }
    if (failure === undefined) this.#exchange.reply(Status.Ok, this.#payload);
    else if (failure.status === this.#status) this.#exchange.reply(this.#status, this.#payload, failure.name);
    else this.#exchange.fail(failure);
    this.#payload = undefined;
    if (!this.running) this.#showUnstarted();
    this.connection.inbound.answered(this);
    const release = (): void => this.connection.inbound.release(this);
    if (this.#working === 0) release();
    else if (this.#abortReason !== undefined) this.#timer = new Timer(ABANDONED_HANDLER_MS, release);
  }

  /** A call that was shed, or that ended as it waited, passes the interceptors after its answer has gone. */
  #showUnstarted(): void {
    const { endpoint, isAccepted } = this.connection;
    const { interceptors, load } = endpoint;
    // Interceptors may rely on what `onConnect` leaves on the link.
    if (interceptors.length === 0 || !isAccepted || load.unstarted >= MOST_UNSTARTED_IN_INTERCEPTORS) return;
    load.unstarted++;
    const next = (): Promise<void> => Promise.reject(this.#failure);
    this.connection.inContext(() => {
      const shown = new Interception(interceptors).run(this, next, (thrown) => this.#asFailure(thrown));
      shown.catch(ignore).then(() => load.unstarted--);
    });
  }

  /** The handler, or the outermost interceptor, has returned. */
  #rest(): void {
    if (--this.#working > 0 || !this.#answered) return;
    this.#timer?.cancel();
    this.connection.inbound.release(this);
  }
}
