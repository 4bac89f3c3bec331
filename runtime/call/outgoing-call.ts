import { copyMetadata, type Metadata } from "../codec/metadata.js";
import { isUntyped, untypedPayload } from "../codec/untyped.js";
import type { AttemptFailure, CallerExchange, InContext, OutgoingPort, PayloadFormat, Wire } from "../contracts.js";
import { CLOCK_SLACK_MS, InvalidResponse, pastDeadline } from "../errors/call-failures.js";
import { didNotRun, markAsMet, RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { CallOptions, Items, Link } from "../model/call.js";
import { type Method, type MethodKind, streamsRequests, streamsResponses } from "../model/method.js";
import { type Deferred, deferred } from "../support/deferred.js";
import { log, runCallback } from "../support/log.js";
import type { Queue } from "../support/queue.js";
import { now, Timer } from "../support/timer.js";
import { currentBatch } from "./batch.js";
import type { CallAccount, Endpoint } from "./endpoint.js";
import { aborted, asLost, asRpcError } from "./failures.js";
import type { ClientCall, Interception } from "./interceptors.js";
import { costOfItem, ItemReader } from "./item-reader.js";
import { checkItems } from "./items.js";
import type { RequestSender } from "./request-sender.js";
import { expiryOf, unwatchSignal, watchSignal } from "./signals.js";
import { payloadIn, type Snapshot } from "./snapshot.js";

// A call moves forward through these, and only a retry or a repeat goes back. docs/architecture.md has the diagram.
const INTERCEPTING = 0;
/** For a link, or for its next attempt. */
const WAITING = 1;
const ASSIGNED = 2;
/** From here on it may have run. */
const SENT = 3;
/** The outcome is known, and the interceptors are seeing it. */
const CONCLUDED = 4;
const SETTLED = 5;

/** A call that ended in one of these has done nothing. */
const TURNED_AWAY: readonly unknown[] = ["Busy", "Unavailable", "Unauthenticated", "Denied"];

/** What a call needs of the link that it goes on. */
export interface CallingLink {
  readonly peer: Link;
  readonly account: CallAccount;
  /** Calls that have been handed to the wire, sent or not. */
  readonly outgoing: Queue<OutgoingCall>;
  /** Whether new calls go elsewhere. */
  readonly isRetired: boolean;
  closeIfDrained(): void;
}

/** What finds a link for a call: a link itself, or a client that has several. */
export interface Dispatcher {
  readonly endpoint: Endpoint;
  readonly interception: Interception<ClientCall> | undefined;
  /** What the call will most likely be sent on. */
  readonly wire: Pick<Wire, "format" | "traits">;
  /** The address that the user gave, if it was just one. */
  readonly destination?: string | undefined;
  route(call: OutgoingCall): void;
  /** Returns whether it has taken the call for another attempt. */
  retry?(call: OutgoingCall, failure: AttemptFailure, error: RpcError, link: CallingLink | undefined): boolean;
  callStarted?(call: OutgoingCall): void;
  callEnded?(call: OutgoingCall, failure: RpcError | undefined): void;
}

/** One call that this end makes, through all of its attempts. */
export class OutgoingCall implements ClientCall, OutgoingPort {
  readonly method: Method;
  /** A promise, or the stream of responses. */
  readonly result: Promise<unknown> | ItemReader;
  /** The same for the calls of one batch. */
  readonly batch: object | undefined = currentBatch;
  address: string | undefined;
  /** Kept by the dispatcher. */
  attempts = 0;
  place: unknown;
  readonly #dispatcher: Dispatcher;
  readonly #response: Deferred<unknown> | undefined;
  readonly #responses: ItemReader | undefined;
  #phase = INTERCEPTING;
  #options: CallOptions | undefined;
  /** Where `onMetadata` runs, since the context in which bytes arrive may be another request's. */
  #inContext: InContext | undefined;
  #request: Snapshot | undefined;
  #items: Items<unknown> | undefined;
  #sender: RequestSender | undefined;
  #metadata: Record<string, string> | undefined;
  #expiresAt: number | undefined;
  #timer: Timer | undefined;
  #link: CallingLink | undefined;
  #exchange: CallerExchange | undefined;
  #format: PayloadFormat;
  #value: unknown;
  #failure: RpcError | undefined;
  /** What the innermost interceptor waits for. */
  #outcome: Deferred<void> | undefined;
  /** What the unread responses count on the link. */
  #heldBytes = 0;
  /** Part of a stream has passed, or the caller's own side has ended the call, so it cannot begin again. */
  #committed = false;
  /** An attempt was lost or has run, so the call must not end in a status that says it did not run. */
  #mayHaveRun = false;

  constructor(dispatcher: Dispatcher, method: Method) {
    this.method = method;
    this.#dispatcher = dispatcher;
    this.#format = dispatcher.wire.format;
    if (streamsResponses(method.kind)) {
      this.#responses = new ItemReader({
        takeItem: (payload) => this.#takeResponse(payload),
        leave: () => this.#stop(new RpcError(Status.Cancelled, "The caller stopped reading the stream"), false),
      });
      this.result = this.#responses;
    } else {
      this.#response = deferred();
      this.result = this.#response.promise;
    }
  }

  start(request: unknown, options: CallOptions | undefined): void {
    try {
      this.#prepare(request, options);
    } catch (error) {
      this.#failure = asRpcError(error, Status.Invalid);
      this.#committed = true;
    }
    const { interception } = this.#dispatcher;
    if (interception === undefined) {
      this.#dispatch();
      return;
    }
    const start = (): Promise<void> => {
      if (this.#phase === CONCLUDED && !this.#committed) this.#rewind();
      if (this.#phase >= CONCLUDED) return Promise.reject(this.#failure);
      this.#outcome = deferred();
      this.#dispatch();
      return this.#outcome.promise;
    };
    interception
      .run(this, start, (thrown) => asRpcError(thrown, Status.Internal), true)
      .then(
        () => this.#settle(undefined),
        (failure: RpcError) => {
          this.fail(failure);
          this.#settle(failure);
        },
      );
  }

  /** With a tag of its own, Vue does not wrap it in a Proxy, through which no private field can be read. */
  get [Symbol.toStringTag](): string {
    return "ClientCall";
  }

  get name(): string {
    return this.method.name;
  }

  get kind(): MethodKind {
    return this.method.kind;
  }

  get wireName(): string {
    return this.#dispatcher.wire.traits.name;
  }

  get destination(): string | undefined {
    return this.#dispatcher.destination;
  }

  get deadline(): number | undefined {
    const { timeLeftMs } = this;
    return timeLeftMs === undefined ? undefined : Math.round(Date.now() + timeLeftMs);
  }

  get timeLeftMs(): number | undefined {
    return this.#expiresAt === undefined ? undefined : this.#expiresAt - now();
  }

  get metadata(): Record<string, string> {
    this.#metadata ??= copyMetadata();
    return this.#metadata;
  }

  get metadataToSend(): Metadata | undefined {
    if (this.#metadata === undefined || Object.keys(this.#metadata).length === 0) return undefined;
    return copyMetadata(this.#metadata);
  }

  get wantsMetadata(): boolean {
    return this.#inContext !== undefined;
  }

  get isOver(): boolean {
    return this.#phase === SETTLED || (this.#phase === CONCLUDED && this.#committed);
  }

  assign(link: CallingLink): void {
    this.#enter(ASSIGNED);
    this.#link = link;
    this.address = link.peer.address;
    link.outgoing.add(this);
  }

  attach<Payload>(exchange: CallerExchange, format: PayloadFormat<Payload>): Payload {
    const request = this.#request;
    const payload = request ? payloadIn(format, this.method.request, request) : format.encode(undefined, undefined);
    this.#exchange = exchange;
    this.#format = format;
    return payload as Payload;
  }

  sending(): void {
    this.#enter(SENT);
  }

  written(): void {
    const flow = this.#exchange?.flow;
    if (this.kind === "notify") this.#conclude(undefined);
    else if (flow !== undefined) this.#sender?.attach(flow, this.#format);
    this.resume();
  }

  resume(): void {
    this.#sender?.resume();
  }

  commit(): void {
    if (!this.#committed) this.#sender?.commit();
    this.#committed = true;
  }

  receiveItem(payload: Uint8Array): void {
    this.commit();
    this.#hold(costOfItem(payload));
    this.#responses?.push(payload);
  }

  receiveMetadata(metadata: Metadata, trailing?: boolean): void {
    const onMetadata = this.#options?.onMetadata;
    const deliver = (): unknown => (trailing ? onMetadata?.(metadata, { trailing }) : onMetadata?.(metadata));
    this.#inContext?.(() => runCallback(this.#dispatcher.endpoint.logger, "onMetadata", deliver));
  }

  receiveReply(status: number, payload: unknown): void {
    if (this.#phase >= CONCLUDED) return;
    const { method } = this;
    const format = this.#format;
    let failure: RpcError | undefined;
    try {
      if (isUntyped(method)) {
        this.#value = { status, payload: format.decode(method.response, payload) };
        if (status !== Status.Ok) failure = format.decodeFailure(status, payload, method.name);
        this.#failure = failure;
      } else if (status === Status.Ok) {
        if (this.#responses === undefined) this.#value = format.decode(method.response, payload);
      } else {
        const declared = method.throws?.find((candidate) => candidate.status === status);
        failure =
          declared?.create(format.decode(declared.details, payload)) ??
          format.decodeFailure(status, payload, method.name);
      }
    } catch (error) {
      this.#conclude(new InvalidResponse(error));
      return;
    }
    if (didNotRun(failure) && !isUntyped(method)) this.failAttempt("shed", failure as RpcError);
    else this.#conclude(failure);
  }

  /** The link has ended. */
  lose(cause: RpcError): void {
    if (this.#phase === SENT) this.failAttempt("lost", cause);
    else
      this.failAttempt(
        "unsent",
        new RpcError(Status.Unavailable, `The call was not sent: ${cause.message}`, { cause }),
      );
  }

  failAttempt(failure: AttemptFailure, error: RpcError): void {
    if (!this.#enter(WAITING)) {
      if (this.kind === "notify" && failure === "refused" && this.#failure === undefined) this.#notifyAgain(error);
      return;
    }
    if (failure === "lost" || failure === "bounced") this.#mayHaveRun = true;
    const link = this.#detach();
    if (this.#committed || !this.#dispatcher.retry?.(this, failure, error, link)) this.#conclude(error);
    link?.closeIfDrained();
  }

  fail(failure: RpcError): void {
    if (this.#phase >= CONCLUDED) return;
    const exchange = this.#exchange;
    // Held back until the wire has let go, so that a closing link writes the cancel before it ends.
    const link = this.#detach();
    exchange?.cancel(failure);
    this.#conclude(failure);
    link?.closeIfDrained();
  }

  onAbort(reason: unknown): void {
    this.#stop(aborted(this.name, reason));
  }

  #prepare(request: unknown, options: CallOptions | undefined): void {
    const { method } = this;
    const { timeoutMs = this.#dispatcher.endpoint.timeoutMs, signal, metadata } = options ?? {};
    const expiresAt = expiryOf(timeoutMs, signal);
    if (metadata !== undefined) this.#metadata = copyMetadata(metadata);
    if (streamsRequests(method.kind)) {
      this.#items = checkItems(request);
    } else {
      const value = isUntyped(method) ? untypedPayload(request) : request;
      this.#request = { format: this.#format, payload: this.#format.encode(method.request, value) };
    }

    if (signal?.aborted) throw aborted(this.name, signal.reason);
    this.#expiresAt = expiresAt;
    if ((this.timeLeftMs ?? 1) <= 0) throw pastDeadline(this.name);
    if (signal !== undefined) watchSignal(signal, this);
    this.#watchDeadline();
    this.#options = options && { signal, onMetadata: options.onMetadata };
    if (options?.onMetadata) this.#inContext = this.#dispatcher.endpoint.platform.captureContext();
  }

  #watchDeadline(): void {
    const { timeLeftMs } = this;
    if (timeLeftMs !== undefined) this.#timer = new Timer(timeLeftMs, () => this.#stop(pastDeadline(this.name)), true);
  }

  /** A notification is done for its caller once it is written. If a closing peer then turns it away, a copy goes on. */
  #notifyAgain(error: RpcError): void {
    const copy = new OutgoingCall(this.#dispatcher, this.method);
    copy.attempts = this.attempts;
    copy.#request = this.#request;
    copy.#metadata = this.#metadata;
    copy.#expiresAt = this.#expiresAt;
    copy.#watchDeadline();
    copy.#response?.promise.catch((err) => {
      log(this.#dispatcher.endpoint.logger, "warn", { err, method: this.name }, "A notification was dropped");
    });
    copy.failAttempt("refused", error);
  }

  /** An interceptor has called `next` again. */
  #rewind(): void {
    if (!TURNED_AWAY.includes(this.#failure?.name)) this.#mayHaveRun = true;
    this.#phase = INTERCEPTING;
    this.#failure = undefined;
    this.#value = undefined;
    this.attempts = 0;
  }

  #dispatch(): void {
    this.#enter(WAITING);
    if (this.#failure !== undefined) {
      this.#conclude(this.#failure);
      return;
    }
    this.#dispatcher.route(this);
    const items = this.#items;
    if (items === undefined) return;
    this.#items = undefined;
    this.#dispatcher.endpoint
      .withRequestSender((Sender) => this.#sendItems(Sender, items))
      ?.catch((error) => this.#stop(asRpcError(error, Status.Internal)));
  }

  #sendItems(Sender: typeof RequestSender, items: Items<unknown>): void {
    const sender = new Sender(this.method.request, (failure) => this.#stop(failure));
    this.#sender = sender;
    if (this.#committed) sender.commit();
    if (this.isOver) sender.pump.stop();
    else if (this.#phase === SENT) this.written();
    sender.run(items);
  }

  #takeResponse(payload: Uint8Array): unknown {
    this.#hold(-costOfItem(payload));
    this.#exchange?.flow?.consumed(payload.length);
    try {
      return this.#format.decode(this.method.response, payload);
    } catch (error) {
      const failure = new InvalidResponse(error);
      markAsMet(failure);
      this.#responses?.cut(failure);
      this.fail(failure);
      throw failure;
    }
  }

  /** The caller's own side has ended the call, so responses that it has not read are of no use. */
  #stop(failure: RpcError, tellsReader = true): void {
    if (this.isOver) return;
    this.#committed = true;
    markAsMet(failure);
    if (tellsReader) this.#responses?.cut(failure);
    if (this.#phase < CONCLUDED) {
      this.fail(failure);
      return;
    }
    // An interceptor is between two attempts.
    this.#failure = failure;
    this.#value = undefined;
    this.#settle(failure);
  }

  #letGo(): void {
    this.#timer?.cancel();
    const signal = this.#options?.signal;
    if (signal !== undefined) unwatchSignal(signal, this);
    this.#sender?.pump.stop();
  }

  #hold(change: number): void {
    if (this.#link === undefined) return;
    this.#heldBytes += change;
    this.#link.account.holdForCall(change);
  }

  #detach(): CallingLink | undefined {
    const link = this.#link;
    if (this.#heldBytes > 0) this.#hold(-this.#heldBytes);
    link?.outgoing.delete(this);
    this.#link = undefined;
    this.#exchange = undefined;
    this.#sender?.detach();
    return link;
  }

  /** The outcome is known. It goes to the caller once the interceptors have seen it. */
  #conclude(outcome: RpcError | undefined): void {
    if (!this.#enter(CONCLUDED)) return;
    const failure = this.#mayHaveRun ? asLost(outcome) : outcome;
    this.#failure = failure;
    // The server's clock may be a little ahead of the timer here.
    const isLate = failure?.name === "DeadlineExceeded" && (this.timeLeftMs ?? Infinity) < CLOCK_SLACK_MS;
    if (failure === undefined || this.#outcome === undefined || isLate) this.#committed = true;
    if (this.#committed) this.#letGo();
    const link = this.#detach();
    if (this.#outcome === undefined) this.#settle(failure);
    else if (failure === undefined) this.#outcome.resolve();
    else this.#outcome.reject(failure);
    link?.closeIfDrained();
    this.#dispatcher.callEnded?.(this, failure);
  }

  #settle(failure: RpcError | undefined): void {
    if (!this.#enter(SETTLED)) return;
    if (failure !== undefined) markAsMet(failure);
    if (this.#outcome !== undefined) this.#letGo();
    this.#responses?.end(failure);
    // To interceptors an untyped reply with another status is a failure, but to its caller it is a result.
    const isReply = failure === this.#failure && this.#value !== undefined;
    if (failure === undefined || isReply) this.#response?.resolve(this.#value);
    else this.#response?.reject(failure);
  }

  /** Makes every transition. Returns false for one that comes too late, such as a reply after a cancel. */
  #enter(phase: number): boolean {
    if (phase === WAITING ? this.#phase >= CONCLUDED : phase <= this.#phase) return false;
    this.#phase = phase;
    return true;
  }
}
