import type { Metadata } from "../../../codec/metadata.js";
import { isUntyped } from "../../../codec/untyped.js";
import {
  type CalleeExchange,
  type DeclaredStatus,
  type IncomingPort,
  type LinkPort,
  type Method,
  type ServerHttpStream,
  type StreamFlow,
  streamsRequests,
  streamsResponses,
  type Wire,
  type WireTraits,
} from "../../../contracts.js";
import { closing } from "../../../errors/refusals.js";
import { didNotRun, messageOf, RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { type GrpcMethod, grpcMethodOf } from "../../../protobuf/method.js";
import { now } from "../../../support/timer.js";
import { NO_BYTES, unpinned } from "../../../transport/byte-reader.js";
import { readBody } from "../../../transport/http/body.js";
import { isGzip, sizeOfHeaders } from "../../../transport/http/headers.js";
import { type EnvelopeConsumer, EnvelopeReader } from "../envelope-reader.js";
import { fromWire, loadProtoJson, ProtobufFormat, toWire } from "../format.js";
import { type Outcome, protocolError } from "../outcome.js";
import type { ServingDialect } from "./dialect.js";
import { Head } from "./head.js";
import { answerHealth } from "./health.js";
import { statusFailure, success, systemFailure } from "./outcomes.js";
import { Response } from "./response.js";
import { findMethod, healthMethodAt, methodPath, unknownPath } from "./routes.js";

/** Both ends' timers fire at about the same time, and the handler should see the same reason whichever is first. */
const DEADLINE_SLACK_MS = 20;

/** The serving end of gRPC, gRPC-Web and Connect. Each request is one call, and a link of its own. */
export class Callee implements Wire, CalleeExchange<Uint8Array>, StreamFlow, EnvelopeConsumer {
  readonly traits: WireTraits;
  readonly format: ProtobufFormat;
  readonly #link: LinkPort;
  readonly #stream: ServerHttpStream;
  readonly #dialect: ServingDialect;
  readonly #path: string;
  readonly #response: Response;
  readonly #reader: EnvelopeReader | undefined;
  readonly #body: Promise<Uint8Array | undefined> | undefined;
  readonly #arrivedAt = now();
  /** It is `accepting` while `onConnect` runs. Only from `serving` on may the call have run. */
  #state: "accepting" | "reading" | "serving" | "answered" = "accepting";
  #isHealth = false;
  #method: Method | undefined;
  /** Set where the messages travel as ProtoJSON. */
  #json: GrpcMethod | undefined;
  #timeoutMs: number | undefined;
  #request: Uint8Array | undefined;
  #call: IncomingPort | undefined;

  constructor(link: LinkPort, stream: ServerHttpStream, dialect: ServingDialect, compress: boolean) {
    const { name } = dialect;
    this.traits = { name, kinds: [], metadata: true, closeNotice: false, mixesNotifications: true, interleaves: true };
    this.format = new ProtobufFormat(link.limits);
    this.#link = link;
    this.#stream = stream;
    this.#dialect = dialect;
    this.#path = methodPath(stream.request.path);
    this.#response = new Response(link, stream, dialect, compress, () => this.#call?.resume());
    // The body is read, and so counted, even while `onConnect` runs.
    if (dialect.hasEnvelopes) this.#reader = new EnvelopeReader(link, stream, this);
    else this.#body = readBody(link, stream, stream.request);
    this.#body?.catch((error) => this.onFailure(error));
  }

  get flow(): StreamFlow {
    return this;
  }

  get isWaiting(): boolean {
    return this.#state === "accepting" || this.#state === "reading";
  }

  open(): void {
    const link = this.#link;
    this.#method = healthMethodAt(link, this.#path);
    this.#isHealth = this.#method !== undefined;
    // Until all of the response has left.
    link.setBusy(true);
    if (this.#isHealth) {
      link.handshake(this, false);
      this.start();
    } else {
      link.open(this);
    }
  }

  start(): void {
    const link = this.#link;
    // Nobody can call it, so it is not one of the server's connections.
    link.retire(undefined);
    if (this.#state === "accepting") this.#state = "reading";
    const loading = this.#dialect.isJson ? loadProtoJson() : undefined;
    const begin = (): void => {
      try {
        if (this.#state === "reading") this.#begin();
      } catch (error) {
        this.onFailure(error);
      }
    };
    if (loading === undefined) begin();
    else
      loading.then(begin, (cause) =>
        link.end(new RpcError(Status.Internal, "ProtoJSON could not be loaded", { cause })),
      );
  }

  send(): void {}

  /** The core refuses a call that is whole only after this. */
  drain(): void {}

  explain(cause: RpcError): RpcError {
    return cause;
  }

  finish(cause: RpcError | undefined): void {
    if (this.#state === "answered") return;
    const isDropped = cause === undefined || cause.name === "ReadFailed";
    if (!isDropped && this.isWaiting) {
      this.fail(cause.name === "Cancelled" ? closing("The server") : cause);
    } else if (!isDropped && this.#isHealth) {
      this.#call?.abort(closing("The server"));
    } else {
      this.#state = "answered";
      this.#reader?.stop();
      this.#response.writer.stop();
      this.#stream.reset();
      const slackMs = Math.min(DEADLINE_SLACK_MS, (this.#timeoutMs ?? 0) * 0.9);
      if (this.#method?.kind === "notify" || (this.#timeLeftMs ?? Infinity) > slackMs) return;
      this.#call?.abort(deadlinePassed());
    }
  }

  onMessage(bytes: Uint8Array, flags: number): void {
    if (flags !== 0) throw protocolError("an envelope has unknown flags");
    const message = fromWire(this.#json?.request, bytes, this.#link.limits);
    if (this.#call !== undefined) {
      this.#reader?.delivered(message.length);
      this.#call.receiveItem(message);
      return;
    }
    if (this.#request !== undefined) throw protocolError("the method takes one request, and got more", "UNIMPLEMENTED");
    this.#request = message;
    this.#link.account.hold("buffered", message.length);
  }

  onEnd(): void {
    const request = this.#request;
    if (this.#call !== undefined) {
      this.#call.endItems();
      return;
    }
    if (request === undefined) throw protocolError("the method takes one request, and got none", "UNIMPLEMENTED");
    this.#dropRequest();
    this.#receive(request, undefined);
  }

  onFailure(error: unknown): void {
    if (this.#state === "answered") return;
    // A refusal would say that the call has not run.
    const isLate = this.#state === "serving" && didNotRun(error as RpcError);
    if (!(error instanceof RpcError) || isLate) this.#link.lose(messageOf(error), error);
    else if (this.#call !== undefined) this.#call.abort(error);
    else if (this.#state === "reading") this.#receive(NO_BYTES, error);
    else this.#link.end(error);
  }

  compact(payload: Uint8Array): Uint8Array {
    return unpinned(payload);
  }

  sendMetadata(metadata: Metadata, isTrailing: boolean): void {
    if (this.#state !== "serving") return;
    this.#response.addMetadata(metadata, isTrailing, streamsResponses((this.#method as Method).kind));
  }

  ready(): boolean {
    return this.#state === "serving" && this.#response.writer.ready();
  }

  sendItem(payload: Uint8Array): void {
    if (this.#state === "serving") this.#response.sendItem(toWire(this.#json?.response, payload));
  }

  consumed(size: number): void {
    this.#reader?.consumed(size);
  }

  reply(status: number, payload: Uint8Array, declared: DeclaredStatus | undefined, message = ""): void {
    if (this.#state === "answered") return;
    const method = this.#method as Method;
    const { trailers } = this.#response;
    if (status !== Status.Ok) {
      const call = { method, format: this.format, path: this.#path, message };
      this.#answer(statusFailure(call, status, payload, declared, trailers));
      return;
    }
    try {
      if (!streamsResponses(method.kind)) this.#response.setReply(toWire(this.#json?.response, payload));
    } catch (err) {
      this.#link.log("error", `The handler of ${method.name} gave a value that cannot be sent`, { err });
      this.fail(new RpcError(Status.HandlerFailed, `The handler of ${method.name} failed`));
      return;
    }
    this.#answer(success(trailers));
  }

  fail(error: RpcError): void {
    if (this.#state !== "answered") this.#answer(systemFailure(error, this.#path, this.#response.trailers));
  }

  get #timeLeftMs(): number | undefined {
    return this.#timeoutMs === undefined ? undefined : this.#timeoutMs - (now() - this.#arrivedAt);
  }

  #begin(): void {
    const link = this.#link;
    const dialect = this.#dialect;
    const { headers } = this.#stream.request;
    const method = this.#method ?? findMethod(link, this.#path);
    if (method === undefined) throw unknownPath(link, this.#path);
    this.#method = method;
    dialect.checkKind(method.kind);
    if (dialect.isJson && !isUntyped(method)) this.#json = grpcMethodOf(method);
    this.#timeoutMs = dialect.timeoutMs(headers);
    this.#body?.then((body) => this.#takeBody(body)).catch((error) => this.onFailure(error));
    const encoding = headers[dialect.encodingHeader] ?? "identity";
    const canInflate = isGzip(encoding) && link.platform.gzip !== undefined;
    if (dialect.hasEnvelopes && encoding !== "identity" && !canInflate) {
      throw new RpcError(Status.Unsupported, `${dialect.encodingHeader} must be gzip or identity`);
    }
    if (streamsRequests(method.kind)) this.#receive(NO_BYTES, undefined);
    this.#reader?.start(canInflate);
  }

  #takeBody(body: Uint8Array | undefined): void {
    if (body === undefined) throw protocolError("the body is not gzip");
    if (this.#state === "reading") this.#receive(fromWire(this.#json?.request, body, this.#link.limits), undefined);
  }

  #receive(request: Uint8Array, refusal: RpcError | undefined): void {
    const link = this.#link;
    const { headers } = this.#stream.request;
    const { name = this.#path, kind = "unary" } = this.#method ?? {};
    const size = request.length + sizeOfHeaders(headers);
    const timeoutMs = this.#timeLeftMs;
    const overdue = timeoutMs !== undefined && timeoutMs <= 0 ? deadlinePassed() : undefined;
    const head = new Head({ name, kind, timeoutMs, size, refusal: refusal ?? overdue }, headers);
    this.#state = "serving";
    this.#call = this.#isHealth ? answerHealth(link.services, head, request, this) : link.receive(head, request, this);
  }

  #dropRequest(): void {
    if (this.#request !== undefined) this.#link.account.release("buffered", this.#request.length);
    this.#request = undefined;
  }

  #answer(outcome: Outcome): void {
    const link = this.#link;
    this.#state = "answered";
    this.#reader?.stop();
    this.#dropRequest();
    this.#response.end(outcome);
    this.#stream.closed.then(() => link.end(undefined));
  }
}

function deadlinePassed(): RpcError {
  return new RpcError(Status.DeadlineExceeded, "The deadline has passed");
}
