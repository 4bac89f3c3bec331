import { copyMetadata, type Metadata } from "../codec/metadata.js";
import { isUntyped } from "../codec/untyped.js";
import type { CalleeExchange, CallHead, InContext, IncomingPort, StreamFlow } from "../contracts.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { Call, CallState, Link, MetadataOptions, Reply } from "../model/call.js";
import { type Method, type MethodKind, streamsRequests, streamsResponses } from "../model/method.js";
import { type Deferred, deferred, isThenable } from "../support/deferred.js";
import type { Logger } from "../support/log.js";
import { now, Timer } from "../support/timer.js";
import { declaredAs, isOwnRefusal } from "./disclosure.js";
import { followsFromAbort, reportThrown, reportThrownLate, reportUnsendable } from "./handler-failures.js";
import type { Interception } from "./interceptors.js";
import { ItemPump } from "./item-pump.js";
import { costOfItem, ItemReader } from "./item-reader.js";
import { checkItems } from "./items.js";
import type { Route } from "./router.js";
import type { ServingLink } from "./serving-link.js";
import { DEADLINE } from "./signals.js";

/** How long a handler that ignores its signal goes on counting as a running call. */
const ABANDONED_HANDLER_MS = 5_000;
/** A request this large is compacted if an interceptor holds it up. */
const LARGE_REQUEST = 16 * 1024;

// A call only moves forward through these, and may skip some. docs/architecture.md has the diagram.
const QUEUED = 0;
const RUNNING = 1;
/** The outcome is known, and the interceptors are seeing it. */
const CONCLUDED = 2;
const ANSWERED = 3;
/** It counts against no limit any more. */
const RELEASED = 4;

/** What schedules a call. */
export interface CallOwner {
  readonly link: ServingLink;
  /** Comes before the answer where it can, since a wire may hand over its next call from inside that. */
  released(call: IncomingCall, hasStarted: boolean): void;
  /** Comes after the answer, and again after a release that is later. */
  answered(call: IncomingCall): void;
  showUnstarted(call: IncomingCall, failure: RpcError, asFailure: (thrown: unknown) => RpcError): void;
}

/** One call that this end serves, from its arrival to its answer. */
export class IncomingCall implements Call, IncomingPort {
  /** As it was sent, until its method is found. From then on it is the main name, never an alias. */
  name: string;
  readonly kind: MethodKind;
  readonly connection: Link;
  /** Kept by the scheduler. */
  place: unknown;
  readonly #owner: CallOwner;
  readonly #link: ServingLink;
  readonly #exchange: CalleeExchange;
  readonly #requests: ItemReader | undefined;
  readonly #arrivedAt = now();
  readonly #expiresAt: number | undefined;
  readonly #head: CallHead;
  #phase = QUEUED;
  #hasStarted = false;
  #route: Route | undefined;
  /** The request until it is decoded, then the encoded response or status details. */
  #payload: unknown;
  #request: unknown;
  #heldBytes = 0;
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

  constructor(owner: CallOwner, exchange: CalleeExchange, head: CallHead, payload: unknown) {
    const { link } = owner;
    this.name = head.name;
    this.kind = head.kind;
    this.connection = link.peer;
    this.#owner = owner;
    this.#link = link;
    this.#exchange = exchange;
    this.#head = head;
    this.#payload = payload;
    this.#findRoute();
    this.#hold(head.size);
    if (streamsRequests(head.kind)) {
      this.#requests = new ItemReader({ takeItem: (item) => this.#takeRequest(item), leave() {} });
    }
    if (head.timeoutMs !== undefined) {
      this.#expiresAt = this.#arrivedAt + head.timeoutMs;
      const expire = (): void => this.abort(new RpcError(Status.DeadlineExceeded, "The deadline has passed"));
      this.#timer = new Timer(head.timeoutMs, expire);
    }
  }

  /** With a tag of its own, Vue does not wrap it in a Proxy, through which no private field can be read. */
  get [Symbol.toStringTag](): string {
    return "Call";
  }

  /** Nothing if no handler has this call's name. */
  get method(): Method | undefined {
    return this.#findRoute()?.method;
  }

  get wireName(): string {
    return this.#link.wire.traits.name;
  }

  get logger(): Logger {
    return this.#link.endpoint.logger;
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
    this.#metadata ??= copyMetadata(this.#head.metadata);
    return this.#metadata;
  }

  get request(): unknown {
    // By then the payload is the answer's.
    const isGone = this.#phase >= CONCLUDED || this.#failure !== undefined || this.#payload === undefined;
    if (this.#request !== undefined || this.#requests !== undefined || isGone) return this.#request;
    const method = (this.#findRoute() ?? this.#link.endpoint.fallback?.(this.name, this.kind))?.method;
    if (method !== undefined && !streamsRequests(method.kind)) this.#request = this.#decodeRequest(method);
    return this.#request;
  }

  get state(): CallState {
    this.#state ??= {};
    return this.#state;
  }

  sendMetadata(metadata: Metadata, options?: MetadataOptions): void {
    let copy: Metadata;
    try {
      copy = copyMetadata(metadata);
    } catch (cause) {
      // As `Invalid` it would reach the caller, who is not at fault.
      throw new TypeError((cause as RpcError).message);
    }
    if (this.#phase < ANSWERED) this.#exchange.sendMetadata(copy, options?.trailing === true);
  }

  start(interception: Interception<Call> | undefined): void {
    this.#enter(RUNNING);
    this.#hasStarted = true;
    this.#findRoute();
    if (interception === undefined) {
      this.#run();
      return;
    }
    const { platform } = this.#link.endpoint;
    this.#working++;
    if (this.#heldBytes > LARGE_REQUEST) platform.afterMicrotasks(() => this.#intercepted ?? this.compact());
    const run = (): Promise<void> => {
      const outcome = deferred();
      if (this.#phase >= CONCLUDED) return Promise.reject(this.#failure);
      this.#intercepted = { outcome, inContext: platform.captureContext() };
      this.#run();
      return outcome.promise;
    };
    const finish = (failure?: RpcError): void => {
      this.#working--;
      if (failure !== undefined) this.abort(failure);
      this.#answer(failure);
      this.#releaseIfIdle();
    };
    interception.run(this, run, (thrown) => this.#asFailure(thrown)).then(() => finish(), finish);
  }

  /** The request has to wait. */
  compact(): void {
    if (this.#phase < CONCLUDED) this.#payload = this.#exchange.compact(this.#payload);
  }

  receiveItem(payload: Uint8Array): void {
    if (this.#phase >= CONCLUDED) return;
    this.#hold(costOfItem(payload));
    this.#requests?.push(payload);
    const refusal = this.#phase === QUEUED ? this.#link.account.admit("request") : undefined;
    if (refusal !== undefined) this.abort(refusal);
  }

  endItems(): void {
    this.#requests?.end(undefined);
  }

  shed(refusal: RpcError): void {
    if (this.#phase === QUEUED) this.abort(refusal);
  }

  abort(reason: RpcError): void {
    if (this.#phase >= CONCLUDED) return;
    this.fireSignal(reason);
    this.#conclude(reason);
  }

  /** Fires the signal alone, for a caller that has probably gone but may still read the answer. */
  fireSignal(reason: RpcError): void {
    this.#abortReason ??= reason;
    const inContext = this.#intercepted?.inContext ?? this.#link.inContext;
    inContext(() => {
      this.#controller?.abort(reason);
      if (this.#pump !== undefined) this.#pump.stop();
    });
  }

  resume(): void {
    this.#pump?.resume();
  }

  #run(): void {
    let route: Route;
    try {
      route = this.#checkedRoute();
      if (this.#requests === undefined) this.#request ??= this.#decodeRequest(route.method);
    } catch (error) {
      this.#conclude(error as RpcError);
      return;
    }
    this.#payload = undefined;
    this.#working++;
    try {
      let result = route.invoke(this.#requests ?? this.#request, this);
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

  #decodeRequest(method: Method): unknown {
    return this.#link.wire.format.decode(method.request, this.#payload, method);
  }

  /** It is asked again later, since `onConnect` may add the handler after the call has arrived. */
  #findRoute(): Route | undefined {
    this.#route ??= this.#link.router.find(this.name);
    if (this.#route !== undefined) this.name = this.#route.method.name;
    return this.#route;
  }

  #checkedRoute(): Route {
    if (this.name === "") throw new RpcError(Status.EmptyName, "The call has no name");
    const route = this.#findRoute() ?? this.#link.endpoint.fallback?.(this.name, this.kind);
    if (route === undefined) throw new RpcError(Status.UnknownMethod, `Nothing serves "${this.name}"`);
    const { kind } = route.method;
    const mixes = this.#link.wire.traits.mixesNotifications && (kind === "unary" || kind === "notify");
    if (kind === this.kind || mixes) return route;
    throw new RpcError(Status.Unsupported, `${this.name} is a ${kind} method, but the call was ${this.kind}`);
  }

  #takeRequest(payload: Uint8Array): unknown {
    this.#hold(-costOfItem(payload));
    this.#exchange.flow?.consumed(payload.length);
    try {
      return this.#link.wire.format.decode(this.#route?.method.request, payload);
    } catch (error) {
      this.abort(error as RpcError);
      throw error;
    }
  }

  async #sendStream(method: Method, result: unknown): Promise<void> {
    const items = await result;
    const { format } = this.#link.wire;
    const flow = this.#exchange.flow as StreamFlow;
    let source: ReturnType<typeof checkItems>;
    try {
      source = checkItems(items);
    } catch (error) {
      return this.abort(reportUnsendable(this, error));
    }
    this.#pump = new ItemPump();
    if (this.#phase >= CONCLUDED) this.#pump.stop();
    await this.#pump.run(source, {
      ready: () => flow.ready(),
      sendItem: (item) => {
        try {
          flow.sendItem(format.encode(method.response, item) as Uint8Array);
        } catch (error) {
          this.abort(reportUnsendable(this, error));
        }
      },
    });
  }

  #returned(method: Method, value: unknown): void {
    this.#working--;
    if (this.#phase < CONCLUDED) this.#conclude(this.#encodeResponse(method, value));
    this.#releaseIfIdle();
  }

  #threw(thrown: unknown): void {
    this.#working--;
    if (this.#phase < CONCLUDED) this.#conclude(this.#asFailure(thrown));
    else reportThrownLate(this, thrown, this.#abortReason);
    this.#releaseIfIdle();
  }

  #encodeResponse(method: Method, value: unknown): RpcError | undefined {
    const { format } = this.#link.wire;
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
      return reportUnsendable(this, error);
    }
  }

  /** Gives the error that the caller will see for something that the handler or an interceptor threw. */
  #asFailure(thrown: unknown): RpcError {
    if (this.#failure !== undefined && thrown === this.#failure) return this.#failure;
    // The call ended while an interceptor held it up, and the outer ones must see the status that the caller got.
    if (this.#phase >= ANSWERED && this.#failure !== undefined) {
      reportThrownLate(this, thrown, this.#abortReason);
      return this.#failure;
    }
    const declared = declaredAs(this.#route?.method, thrown);
    this.#status = Status.Ok;
    if (declared !== undefined) {
      try {
        this.#payload = this.#link.wire.format.encode(declared.details, (thrown as RpcError).details);
        this.#status = declared.status;
        this.#failure = thrown as RpcError;
      } catch (error) {
        this.#failure = reportUnsendable(this, error);
      }
    } else if (isOwnRefusal(thrown)) {
      this.#failure = thrown;
    } else if (this.#abortReason !== undefined && followsFromAbort(thrown, this.#abortReason)) {
      this.#failure = this.#abortReason;
    } else {
      this.#failure = reportThrown(this, thrown);
    }
    return this.#failure;
  }

  /** The outcome is known. It goes to the caller once the interceptors have seen it. */
  #conclude(failure: RpcError | undefined): void {
    if (!this.#enter(CONCLUDED)) return;
    this.#failure = failure;
    this.#requests?.cut(failure ?? new RpcError(Status.Cancelled, "The call has been answered"));
    const outcome = this.#intercepted?.outcome;
    if (outcome === undefined) this.#answer(failure);
    else if (failure === undefined) outcome.resolve();
    else outcome.reject(failure);
  }

  #answer(failure: RpcError | undefined): void {
    if (!this.#enter(ANSWERED)) return;
    this.#timer?.cancel();
    const stats = this.#route?.stats;
    if (stats !== undefined) {
      stats.calls++;
      stats.totalMs += now() - this.#arrivedAt;
      if (failure !== undefined) stats.failures++;
    }
    if (this.#working === 0) this.#release();
    else this.#timer = new Timer(ABANDONED_HANDLER_MS, () => this.#releaseLate());
    const payload = this.#payload;
    this.#payload = undefined;
    if (failure === undefined) this.#exchange.reply(Status.Ok, payload, undefined);
    else if (failure.status === this.#status)
      this.#exchange.reply(this.#status, payload, declaredAs(this.method, failure), failure.message);
    else this.#exchange.fail(failure);
    if (!this.#hasStarted) this.#owner.showUnstarted(this, failure as RpcError, (thrown) => this.#asFailure(thrown));
    this.#owner.answered(this);
  }

  /** The handler, or the outermost interceptor, has returned after the answer. */
  #releaseIfIdle(): void {
    if (this.#working === 0 && this.#phase === ANSWERED) this.#releaseLate();
  }

  #releaseLate(): void {
    this.#timer?.cancel();
    this.#release();
    this.#owner.answered(this);
  }

  #release(): void {
    if (!this.#enter(RELEASED)) return;
    this.#hold(-this.#heldBytes);
    this.#owner.released(this, this.#hasStarted);
  }

  #hold(change: number): void {
    this.#heldBytes += change;
    this.#link.account.holdForCall(change);
  }

  /** Makes every transition. Returns false for one that comes too late, such as a cancel after the answer. */
  #enter(phase: number): boolean {
    if (phase <= this.#phase) return false;
    this.#phase = phase;
    return true;
  }
}
