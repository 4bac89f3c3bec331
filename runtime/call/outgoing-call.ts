import type { Metadata } from "../codec/metadata.js";
import { copyMetadata } from "../codec/metadata.js";
import { isUntyped, untypedPayload } from "../codec/untyped.js";
import { didNotRun, invalid, markAsMet, messageOf, RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { PeerLink } from "../link/link.js";
import type { CallOptions, Items } from "../model/call.js";
import { type Method, type MethodKind, streamsRequests, streamsResponses } from "../model/method.js";
import { type Deferred, deferred } from "../support/deferred.js";
import { log, runCallback } from "../support/log.js";
import { now, Timer } from "../support/timer.js";
import { currentBatch } from "./batch.js";
import type { Dispatcher, Setback } from "./dispatcher.js";
import { aborted, asLost, asRpcError, invalidResponse, pastDeadline } from "./failures.js";
import type { ClientCall } from "./interceptors.js";
import { checkItems } from "./item-pump.js";
import { ItemReader } from "./item-reader.js";
import { payloadIn, RequestSender, type Snapshot } from "./request-sender.js";
import { DEADLINE, type TimedSignal, unwatchSignal, watchSignal } from "./signals.js";
import type { CallerExchange, PayloadFormat } from "./wire.js";

/** One call that this end makes, through all of its attempts. */
export class OutgoingCall implements ClientCall {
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
  #options: CallOptions | undefined;
  #request: Snapshot | undefined;
  #items: Items<unknown> | undefined;
  #sender: RequestSender | undefined;
  #metadata: Record<string, string> | undefined;
  #expiresAt: number | undefined;
  #timer: Timer | undefined;
  #link: PeerLink | undefined;
  #exchange: CallerExchange | undefined;
  #format: PayloadFormat;
  #value: unknown;
  #failure: RpcError | undefined;
  /** What the innermost interceptor waits for. */
  #outcome: Deferred<void> | undefined;
  #sent = false;
  /** Part of a stream has passed, so the call cannot begin again. */
  #committed = false;
  #concluded = false;
  /** An attempt was lost, so the call must not end in a status that says it did not run. */
  #mayHaveRun = false;
  /** A notification that is being sent again, after its caller has heard that it went. */
  #unwatched = false;

  constructor(dispatcher: Dispatcher, method: Method, request: unknown, options: CallOptions | undefined) {
    this.method = method;
    this.#dispatcher = dispatcher;
    this.#format = dispatcher.format;
    if (streamsResponses(method.kind)) {
      this.#responses = new ItemReader({
        takeItem: (payload) => this.#takeResponse(payload),
        leave: () => this.fail(new RpcError(Status.Cancelled, "The caller stopped reading the stream")),
      });
      this.result = this.#responses;
    } else {
      this.#response = deferred();
      this.result = this.#response.promise;
    }

    try {
      this.#prepare(request, options);
    } catch (error) {
      this.#failure = asRpcError(error, Status.Invalid);
    }
    const { interception } = dispatcher;
    if (interception === undefined) {
      this.#start();
      return;
    }
    const start = (): Promise<void> => {
      if (this.#concluded) return Promise.reject(this.#failure);
      this.#outcome = deferred();
      this.#start();
      return this.#outcome.promise;
    };
    interception
      .run(this, start, (thrown) => asRpcError(thrown, Status.Internal))
      .then(
        () => this.#settle(undefined),
        (failure: RpcError) => {
          this.fail(failure);
          this.#settle(failure);
        },
      );
  }

  get name(): string {
    return this.method.name;
  }

  get kind(): MethodKind {
    return this.method.kind;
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

  /** The metadata, unless there is none. */
  get metadataToSend(): Metadata | undefined {
    if (this.#metadata === undefined || Object.keys(this.#metadata).length === 0) return undefined;
    return copyMetadata(this.#metadata);
  }

  assign(link: PeerLink): void {
    this.#link = link;
    this.address = link.address;
  }

  /** Joins the call to a wire's exchange, and gives the request in that wire's format. */
  attach<Payload>(exchange: CallerExchange, format: PayloadFormat<Payload>): Payload {
    const request = this.#request;
    const payload = request ? payloadIn(format, this.method.request, request) : format.encode(undefined, undefined);
    this.#exchange = exchange;
    this.#format = format;
    return payload as Payload;
  }

  /** From here on the call may run. The wire calls `written` once all of the request has left. */
  sending(): void {
    this.#sent = true;
  }

  written(): void {
    const lane = this.#exchange?.lane;
    if (this.kind === "notify") this.#conclude(undefined);
    else if (lane !== undefined) this.#sender?.attach(lane, this.#format);
    this.resume();
  }

  /** The wire may have room for more of the request stream. */
  resume(): void {
    this.#sender?.resume();
  }

  commit(): void {
    if (!this.#committed) this.#sender?.commit();
    this.#committed = true;
  }

  receiveItem(payload: Uint8Array): void {
    this.commit();
    this.#responses?.push(payload);
  }

  receiveMetadata(metadata: Metadata): void {
    const onMetadata = this.#options?.onMetadata;
    if (onMetadata) runCallback(this.#dispatcher.endpoint.logger, "onMetadata", () => onMetadata(metadata));
  }

  receiveReply(status: number, payload: unknown): void {
    if (this.#concluded) return;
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
      this.#conclude(invalidResponse(error));
      return;
    }
    if (didNotRun(failure) && !isUntyped(method)) this.setBack("shed", failure as RpcError);
    else this.#conclude(failure);
  }

  /** The link has ended. */
  lose(cause: RpcError): void {
    if (this.#sent) this.setBack("lost", cause);
    else this.setBack("unsent", new RpcError(Status.Unavailable, `The call was not sent: ${cause.message}`, { cause }));
  }

  /** Ends this attempt, and the call too unless its dispatcher makes another. */
  setBack(setback: Setback, error: RpcError): void {
    // A notification is done for its caller once it is written, but one that a closing peer turned away can still go.
    if (this.kind === "notify" && setback === "refused" && this.#failure === undefined) {
      this.#concluded = false;
      this.#unwatched = true;
    }
    if (this.#concluded) return;
    if (setback === "lost" || setback === "bounced") this.#mayHaveRun = true;
    const link = this.#detach();
    if (this.#committed || !this.#dispatcher.retry?.(this, setback, error, link)) this.#conclude(error);
    link?.review();
  }

  /** Ends the call from this side, and tells the peer. */
  fail(failure: RpcError): void {
    if (this.#concluded) return;
    const exchange = this.#exchange;
    // Held back until the wire has let go, so that a closing link writes the cancel before it ends.
    const link = this.#detach();
    exchange?.cancel(failure);
    this.#conclude(failure);
    link?.review();
  }

  onAbort(reason: unknown): void {
    this.#stop(aborted(this.name, reason));
  }

  #prepare(request: unknown, options: CallOptions | undefined): void {
    const { method } = this;
    const { timeoutMs = this.#dispatcher.endpoint.timeoutMs, signal, metadata } = options ?? {};
    if (typeof timeoutMs !== "number" || Number.isNaN(timeoutMs)) throw invalid("timeoutMs", "must be a number");
    if (signal !== undefined && !signal?.addEventListener) throw invalid("signal", "must be an AbortSignal");
    if (metadata !== undefined) this.#metadata = copyMetadata(metadata);
    if (streamsRequests(method.kind)) {
      this.#items = checkItems(request);
    } else {
      const value = isUntyped(method) ? untypedPayload(request) : request;
      this.#request = { format: this.#format, payload: this.#format.encode(method.request, value) };
    }

    if (signal?.aborted) throw aborted(this.name, signal.reason);
    if (timeoutMs !== Infinity) this.#expiresAt = now() + timeoutMs;
    const inherited = (signal as TimedSignal | undefined)?.[DEADLINE];
    if (inherited !== undefined) this.#expiresAt = Math.min(inherited, this.#expiresAt ?? Infinity);
    const { timeLeftMs } = this;
    if (timeLeftMs !== undefined && timeLeftMs <= 0) throw pastDeadline(this.name);
    if (signal !== undefined) watchSignal(signal, this);
    if (timeLeftMs !== undefined) this.#timer = new Timer(timeLeftMs, () => this.#stop(pastDeadline(this.name)), true);
    this.#options = options && { signal, onMetadata: options.onMetadata };
  }

  #start(): void {
    if (this.#failure !== undefined) {
      this.#conclude(this.#failure);
      return;
    }
    const items = this.#items;
    if (items === undefined) {
      this.#dispatcher.route(this);
      return;
    }
    const sender = new RequestSender(this.method.request, (error) => this.#stop(asRpcError(error, Status.Invalid)));
    this.#sender = sender;
    this.#dispatcher.route(this);
    sender.pump.run(items, sender).then(
      () => sender.end(),
      (cause) =>
        this.#stop(new RpcError(Status.Cancelled, `The stream of requests threw: ${messageOf(cause)}`, { cause })),
    );
  }

  #takeResponse(payload: Uint8Array): unknown {
    this.#exchange?.lane?.consumed(payload.length);
    try {
      return this.#format.decode(this.method.response, payload);
    } catch (error) {
      const failure = invalidResponse(error);
      markAsMet(failure);
      this.#responses?.cut(failure);
      this.fail(failure);
      throw failure;
    }
  }

  /** The caller's own side has ended the call, so responses that it has not read are of no use. */
  #stop(failure: RpcError): void {
    if (this.#concluded) return;
    markAsMet(failure);
    this.#responses?.cut(failure);
    this.fail(failure);
  }

  #detach(): PeerLink | undefined {
    const link = this.#link;
    link?.outgoing.delete(this);
    this.#link = undefined;
    this.#exchange = undefined;
    this.#sent = false;
    this.#sender?.detach();
    return link;
  }

  /** The outcome is known. It goes to the caller once the interceptors have seen it. */
  #conclude(outcome: RpcError | undefined): void {
    if (this.#concluded) return;
    const failure = this.#mayHaveRun ? asLost(outcome) : outcome;
    if (this.#unwatched && failure !== undefined) {
      log(this.#dispatcher.endpoint.logger, "warn", { err: failure, method: this.name }, "A notification was dropped");
    }
    this.#concluded = true;
    this.#failure = failure;
    this.#timer?.cancel();
    const signal = this.#options?.signal;
    if (signal !== undefined) unwatchSignal(signal, this);
    this.#sender?.pump.stop();
    const link = this.#detach();
    if (this.#outcome === undefined) this.#settle(failure);
    else if (failure === undefined) this.#outcome.resolve();
    else this.#outcome.reject(failure);
    link?.review();
    this.#dispatcher.callEnded?.(this, failure);
  }

  #settle(failure: RpcError | undefined): void {
    if (failure !== undefined) markAsMet(failure);
    this.#responses?.end(failure);
    // To interceptors an untyped reply with another status is a failure, but to its caller it is a result.
    const isReply = failure === this.#failure && this.#value !== undefined;
    if (failure === undefined || isReply) this.#response?.resolve(this.#value);
    else this.#response?.reject(failure);
  }
}
