import { isUntyped } from "../../../codec/untyped.js";
import { utf8Encoder } from "../../../codec/utf8.js";
import type {
  AttemptFailure,
  CallerExchange,
  HeaderMap,
  HttpClient,
  LinkPort,
  OutgoingPort,
  RequestFlow,
} from "../../../contracts.js";
import { InvalidResponse, pastDeadline } from "../../../errors/call-failures.js";
import { didNotRun, messageOf, RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { type GrpcMethod, grpcMethodOf } from "../../../protobuf/method.js";
import type { Queue } from "../../../support/queue.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import { REFUSED_STREAM, StreamReset } from "../../../transport/http/stream-reset.js";
import { fromWire, type ProtobufFormat } from "../format.js";
import { metadataAsHeaders, metadataIn } from "../metadata.js";
import { type Outcome, PUSHBACK } from "../outcome.js";
import { errorOf, type Route } from "./failures.js";

/** gRPC's codes for those of HTTP/2 that are not `INTERNAL`. */
const RESET_CODES: Readonly<Record<number, string>> = {
  8: "CANCELLED",
  11: "RESOURCE_EXHAUSTED",
  12: "PERMISSION_DENIED",
};

const CANCEL = 8;
const TIMER_SLACK_MS = 2;

/** What the calls to one server share. */
export interface Session {
  readonly link: LinkPort;
  readonly client: HttpClient;
  readonly format: ProtobufFormat;
  readonly isJson: boolean;
  readonly compresses: boolean;
  readonly open: Queue<Exchange>;
}

/** One attempt at a call: what it means, however its bodies are written. */
export abstract class Exchange implements CallerExchange {
  abstract readonly flow: RequestFlow | undefined;
  /** Kept by the session's queue. */
  place: unknown;
  protected readonly session: Session;
  protected readonly call: OutgoingPort;
  protected readonly route: Route;
  /** Set where the messages travel as ProtoJSON. */
  protected readonly json: GrpcMethod | undefined;
  protected state: "unsent" | "sent" | "ended" = "unsent";

  constructor(session: Session, call: OutgoingPort, route: Route) {
    this.session = session;
    this.call = call;
    this.route = route;
    this.json = session.isJson && !isUntyped(call.method) ? grpcMethodOf(call.method) : undefined;
  }

  /** Takes the call on, and gives the function that sends it. */
  prepare(): () => void {
    const metadata = this.call.metadataToSend;
    const headers = metadata === undefined ? {} : metadataAsHeaders(metadata);
    const request = this.call.attach(this, this.session.format);
    this.session.open.add(this);
    return () => {
      try {
        if (this.state === "unsent") this.send(headers, request);
      } catch (error) {
        this.onFailure(error);
      }
    };
  }

  cancel(): void {
    if (this.state === "ended") return;
    this.state = "ended";
    this.session.open.delete(this);
    this.abort();
  }

  /** Anything but an `RpcError` is why the request failed on its way. */
  onFailure(cause: unknown): void {
    const { link } = this.session;
    const { call, state } = this;
    if (state === "ended") return;
    this.cancel();
    if (cause instanceof RpcError && cause.name !== "DeadlineExceeded") {
      call.fail(cause);
      return;
    }
    const message = `The request to ${link.peer.address} failed (${messageOf(cause)})`;
    const code = cause instanceof StreamReset ? cause.http2Code : undefined;
    if (state === "unsent" || code === REFUSED_STREAM) {
      const error = new RpcError(Status.Unavailable, message, { cause });
      if (state === "unsent") this.#leave(error, "refused");
      else call.failAttempt("refused", error);
      return;
    }
    // A server may reset the stream at the deadline, a moment before the timer here fires.
    if (code === CANCEL && (call.timeLeftMs ?? Infinity) < TIMER_SLACK_MS) {
      call.fail(pastDeadline(call.method.name, cause));
      return;
    }
    const grpcCode = code === undefined ? "UNAVAILABLE" : (RESET_CODES[code] ?? "INTERNAL");
    call.failAttempt("lost", Object.assign(new RpcError(Status.ReadFailed, message, { cause }), { grpcCode }));
  }

  /** `request` is empty for a stream of requests. */
  protected abstract send(headers: HeaderMap, request: Uint8Array): void;
  /** Lets go of the request, and resets it unless it has ended both ways. */
  protected abstract abort(): void;

  protected onSending(): void {
    if (this.state !== "unsent") return;
    this.state = "sent";
    this.call.sending();
  }

  /** Throws `Invalid`. */
  protected responseIn(bytes: Uint8Array): Uint8Array {
    try {
      return fromWire(this.json?.response, bytes, this.session.link.limits);
    } catch (error) {
      throw new InvalidResponse(error);
    }
  }

  protected conclude(outcome: Outcome, response: Uint8Array = NO_BYTES): void {
    const { call } = this;
    const trailers = call.wantsMetadata && metadataIn(outcome.trailers);
    if (trailers && Object.keys(trailers).length > 0) call.receiveMetadata(trailers, true);
    if (this.state === "ended") return;
    this.cancel();
    if (outcome.code === "OK") {
      call.receiveReply(Status.Ok, response);
      return;
    }
    const error = errorOf(outcome, this.route, this.session.format);
    if (isUntyped(call.method) && call.method.kind === "unary")
      call.receiveReply(error.status, utf8Encoder.encode(error.message));
    // A closing server still accepts sockets, so dialling does not pace a call that it has refused before.
    else if (error.name === "Unavailable") this.#leave(error, call.attempts > 0 ? "shed" : "refused");
    else if (didNotRun(error)) call.failAttempt("shed", error);
    // A pushback that is no number asks for no retry.
    else if (error.name === "ReadFailed" && /^\d*$/.test(outcome.trailers[PUSHBACK] ?? ""))
      call.failAttempt("bounced", error);
    else call.fail(error);
  }

  /** This server takes no more, so new calls look for another. Those that it is running go on. */
  #leave(error: RpcError, failure: AttemptFailure): void {
    const { link } = this.session;
    link.retire(error);
    this.call.failAttempt(failure, error);
    link.drain();
  }
}
