// The calls that this end makes.

import type { Answer } from "../../codec/error-text.js";
import { encodeUtf8 } from "../../codec/utf8.js";
import {
  type CallerExchange,
  type OutgoingPort,
  type RequestFlow,
  streamsRequests,
  streamsResponses,
} from "../../contracts.js";
import { protocolFault } from "../../errors/protocol-fault.js";
import { invalid, RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { Timer } from "../../support/timer.js";
import { NO_BYTES } from "../../transport/byte-reader.js";
import { readError, readRetry } from "./errors.js";
import { LONGEST_NAME, type Message } from "./messages.js";
import { OpenStreams } from "./open-streams.js";
import { checkItem, ITEM_OVERHEAD, type Session } from "./session.js";

const ID_COUNT = 2 ** 32;
/**
 * Go hangs up on any part of a stream that it has refused, which ends the link's other calls. It says nothing when it
 * accepts one, so a stream that it might refuse waits this long after its beginning, or until its first answer.
 */
const REFUSAL_WAIT_MS = 200;

export class Caller {
  readonly #session: Session;
  readonly #open = new Map<number, Request>();
  readonly #streams = new OpenStreams();
  #nextId = 0;

  constructor(session: Session) {
    this.#session = session;
  }

  get isWaiting(): boolean {
    return this.#open.size > 0;
  }

  send(call: OutgoingPort): void {
    const { link, format, outbox } = this.#session;
    const { name, kind } = call.method;
    const size = encodeUtf8(name).length;
    if (size === 0 || size > LONGEST_NAME) throw invalid("name", `must be 1 to ${LONGEST_NAME} bytes long`);
    if (kind === "notify") {
      const payload = call.attach({ flow: undefined, cancel() {} }, format);
      call.sending();
      outbox.send({ letter: "n", name, payload });
      outbox.whenRoom(() => call.written());
      return;
    }
    // Go would crash on an id that it has seen before.
    if (this.#nextId === ID_COUNT) {
      link.drain();
      call.failAttempt("unsent", new RpcError(Status.Unavailable, "The connection has used all of its ids"));
      return;
    }
    const id = this.#nextId++;
    const request = new Request(this.#session, call, id, this.#open, this.#streams);
    const payload = call.attach(request, format);
    this.#open.set(id, request);
    request.start(payload);
    this.#session.readOn();
  }

  /** An answer to an id that is not open is dropped. */
  receive(message: Message): void {
    this.#open.get(message.id)?.receive(message);
  }
}

class Request implements CallerExchange, RequestFlow {
  readonly #session: Session;
  readonly #call: OutgoingPort;
  readonly #id: number;
  readonly #open: Map<number, Request>;
  readonly #streams: OpenStreams;
  /**
   * A stream of requests is `unsent` until its first item, since Go would take an empty beginning for one. It is
   * `offered` while it waits for a refusal, and `offeredWhole` if only its end is left to send by then.
   */
  #state: "unsent" | "offered" | "offeredWhole" | "sending" | "sent" | "ended" = "unsent";
  #refusalTimer: Timer | undefined;
  #sentBytes = 0;
  #unreadBytes = 0;
  #partsReceived = 0;
  /** The one result of a call that Go answers as a stream. */
  #result = NO_BYTES;

  constructor(session: Session, call: OutgoingPort, id: number, open: Map<number, Request>, streams: OpenStreams) {
    this.#session = session;
    this.#call = call;
    this.#id = id;
    this.#open = open;
    this.#streams = streams;
  }

  get flow(): RequestFlow {
    return this;
  }

  start(payload: Uint8Array): void {
    const { kind, name } = this.#call.method;
    this.#call.sending();
    if (kind === "unary") {
      this.#session.outbox.send({ letter: "r", id: this.#id, name, payload });
      this.#state = "sent";
    } else if (!streamsRequests(kind)) {
      this.#sendPart(payload);
      this.endItems();
    }
    this.#call.written();
  }

  ready(): boolean {
    return (this.#state === "unsent" || this.#state === "sending") && this.#session.outbox.hasRoomFor(this.#call);
  }

  sendItem(payload: Uint8Array): void {
    this.#sendPart(checkItem(payload));
    // The core keeps what has been sent for another attempt, which is worth a window at most.
    this.#sentBytes += payload.length + ITEM_OVERHEAD;
    if (this.#sentBytes > this.#session.link.limits.streamWindow) this.#call.commit();
  }

  endItems(): void {
    if (this.#state === "unsent") this.#sendPart(NO_BYTES);
    if (this.#state === "offered") this.#state = "offeredWhole";
    if (this.#state !== "sending") return;
    this.#sendPart(NO_BYTES);
    this.#state = "sent";
  }

  consumed(size: number): void {
    if (this.#state !== "ended") this.#countUnread(-size - ITEM_OVERHEAD);
  }

  /** gotalk has no cancel, and an end of items would pass for a whole stream. So a stream is stopped with its link. */
  cancel(reason: RpcError): void {
    const isStreaming = this.#call.method.kind !== "unary" && this.#state !== "unsent" && this.#state !== "ended";
    this.#end();
    if (!isStreaming) return;
    const { link } = this.#session;
    link.retire(new RpcError(Status.Cancelled, "The link was closed to stop a stream", { cause: reason }));
    link.drain();
  }

  receive({ letter, payload, numbers }: Message): void {
    const { method } = this.#call;
    if (letter === "e" && this.#partsReceived === 0) {
      this.#receiveRetry(readRetry(payload, numbers[0] ?? 0, method, this.#session.link.limits));
    } else if (letter === "E" || letter === "e") {
      this.#conclude(readError(payload, method));
    } else {
      this.#stopWaiting();
      // The protocol lets either kind of result answer either kind of request.
      if (payload.length > 0) this.#receivePart(payload);
      if (letter === "S" && payload.length > 0) return;
      // The handler may still be waiting for the end, and after a success Go takes that.
      if (this.#state === "sending" && letter === "R") this.endItems();
      this.#conclude({ status: Status.Ok, payload: this.#result });
    }
  }

  #receivePart(payload: Uint8Array): void {
    const call = this.#call;
    if (this.#partsReceived++ === 0 && !streamsResponses(call.method.kind)) {
      this.#result = payload;
    } else if (streamsResponses(call.method.kind)) {
      this.#countUnread(payload.length + ITEM_OVERHEAD);
      call.receiveItem(payload);
    } else {
      call.fail(protocolFault(`${call.method.name} gives one response, and gave more`));
    }
  }

  #receiveRetry(answer: Answer): void {
    const { link, format } = this.#session;
    if (answer.status === Status.Busy) {
      this.#conclude(answer);
      return;
    }
    // One of ours that is closing, so new calls look for another.
    const error = format.decodeFailure(answer.status, answer.payload, this.#call.method.name);
    this.#end();
    link.retire(undefined);
    this.#call.failAttempt("refused", error);
    link.drain();
  }

  #conclude({ status, payload }: Answer): void {
    if (this.#state === "ended") return;
    this.#end();
    this.#call.receiveReply(status, payload);
  }

  #begin(): void {
    this.#streams.add(this);
    const mustWait = this.#open.size > 1 && this.#streams.mayRefuse(this.#call.method.name);
    this.#state = mustWait ? "offered" : "sending";
    if (mustWait) this.#refusalTimer = new Timer(REFUSAL_WAIT_MS, () => this.#stopWaiting(), true);
  }

  /** The peer has not refused the stream. */
  #stopWaiting(): void {
    const state = this.#state;
    if (state !== "offered" && state !== "offeredWhole") return;
    this.#refusalTimer?.cancel();
    this.#streams.accepted(this, this.#call.method.name);
    this.#state = "sending";
    if (state === "offeredWhole") this.endItems();
    else this.#call.resume();
  }

  #sendPart(payload: Uint8Array): void {
    if (this.#state === "ended") return;
    const letter = this.#state === "unsent" ? "s" : "p";
    if (letter === "s") this.#begin();
    this.#session.outbox.send({ letter, id: this.#id, name: this.#call.method.name, payload });
  }

  #countUnread(change: number): void {
    this.#unreadBytes += change;
    this.#session.countUnread(change);
  }

  #end(): void {
    this.#state = "ended";
    this.#refusalTimer?.cancel();
    this.#open.delete(this.#id);
    this.#streams.delete(this);
    this.#session.outbox.forget(this.#call);
    this.#countUnread(-this.#unreadBytes);
  }
}
