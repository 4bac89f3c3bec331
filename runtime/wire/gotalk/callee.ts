// The calls that this end serves.

import { statusText, systemText } from "../../codec/error-text.js";
import {
  type CalleeExchange,
  type DeclaredStatus,
  type IncomingPort,
  type MethodKind,
  type StreamFlow,
  streamsRequests,
  streamsResponses,
} from "../../contracts.js";
import { protocolFault } from "../../errors/protocol-fault.js";
import { busy } from "../../errors/refusals.js";
import { didNotRun, invalid, RpcError } from "../../errors/rpc-error.js";
import { Status, statusName } from "../../errors/status.js";
import { NO_BYTES, unpinned } from "../../transport/byte-reader.js";
import type { Message } from "./messages.js";
import { checkItem, ITEM_OVERHEAD, type Session } from "./session.js";

/** About what a call takes besides its request. */
const CALL_OVERHEAD = 512;
/** Go asks again as soon as it may, with no limit, so it is never told not to wait. */
const LEAST_WAIT_MS = 100;

export class Callee {
  readonly #session: Session;
  /** Those that began with `s`. */
  readonly #streams = new Map<number, Served>();
  #heldBytes = 0;

  constructor(session: Session) {
    this.#session = session;
  }

  get isFull(): boolean {
    return this.#heldBytes >= this.#session.link.limits.maxHeldBytes;
  }

  /** `isEarly` is for a stream that has come before its kind can be known, and could not wait. */
  receive(message: Message, isEarly: boolean): void {
    const { letter, id, name, payload } = message;
    if (letter === "p") {
      // Its stream may have been refused, or have failed, while this was on its way.
      this.#streams.get(id)?.receivePart(payload);
      return;
    }
    if (letter === "s" && this.#streams.has(id)) throw protocolFault("a stream begins under an id that is open");
    const { link } = this.#session;
    const kind = letter === "s" ? this.#streamKindOf(name) : letter === "n" ? "notify" : "unary";
    const request = streamsRequests(kind) ? NO_BYTES : payload;
    const size = request.length + name.length;
    const refusal = this.#refusal(isEarly);
    this.#heldBytes += size + CALL_OVERHEAD;
    const served = new Served(this.#session, id, name, kind, () => {
      this.#heldBytes -= size + CALL_OVERHEAD;
      if (letter === "s") this.#streams.delete(id);
      this.#session.readOn();
    });
    if (letter === "s") this.#streams.set(id, served);
    served.call = link.receive(
      { name, kind, metadata: undefined, timeoutMs: undefined, size, refusal },
      request,
      served,
    );
    if (streamsRequests(kind) && payload.length > 0) served.receivePart(payload);
  }

  /** A stream that is cut short either way must not pass for a whole one. */
  abortStreams(): void {
    const reason = new RpcError(Status.Cancelled, "The caller has closed its connection");
    for (const served of [...this.#streams.values()]) served.abortUnlessWhole(reason);
  }

  #refusal(isEarly: boolean): RpcError | undefined {
    if (isEarly) return new RpcError(Status.Busy, "The connection is still being set up");
    return this.isFull ? busy(`maxHeldBytes (${this.#session.link.limits.maxHeldBytes})`) : undefined;
  }

  /** `s` does not say which ways its call streams. */
  #streamKindOf(name: string): MethodKind {
    const kind = this.#session.link.methodNamed(name)?.kind;
    return kind === "serverStream" || kind === "clientStream" ? kind : "duplex";
  }
}

class Served implements CalleeExchange<Uint8Array>, StreamFlow {
  call: IncomingPort | undefined;
  readonly compact: (payload: Uint8Array) => Uint8Array = unpinned;
  readonly #session: Session;
  readonly #id: number;
  readonly #name: string;
  readonly #kind: MethodKind;
  readonly #onAnswer: () => void;
  #state: "receiving" | "received" | "answered" = "receiving";
  #unreadBytes = 0;
  #hasSentParts = false;

  constructor(session: Session, id: number, name: string, kind: MethodKind, onAnswer: () => void) {
    this.#session = session;
    this.#id = id;
    this.#name = name;
    this.#kind = kind;
    this.#onAnswer = onAnswer;
  }

  get flow(): StreamFlow {
    return this;
  }

  receivePart(payload: Uint8Array): void {
    if (this.#state !== "receiving") return;
    if (payload.length === 0) {
      this.#state = "received";
      this.call?.endItems();
    } else if (streamsRequests(this.#kind)) {
      this.#countUnread(payload.length + ITEM_OVERHEAD);
      this.call?.receiveItem(payload);
      // A call that waits for its turn takes no items, so it would stop the link, and with it the calls that it waits for.
      const refusal = this.#session.unreadRefusal();
      if (refusal !== undefined) this.call?.shed(refusal);
    } else {
      this.call?.abort(invalid("", "the method takes one request, and was sent more"));
    }
  }

  abortUnlessWhole(reason: RpcError): void {
    if (this.#state === "receiving" || streamsResponses(this.#kind)) this.call?.abort(reason);
  }

  ready(): boolean {
    return this.#state !== "answered" && this.#session.outbox.hasRoomFor(this);
  }

  resume(): void {
    this.call?.resume();
  }

  sendItem(payload: Uint8Array): void {
    this.#send({ letter: "S", payload: checkItem(payload) });
    this.#hasSentParts = true;
  }

  consumed(size: number): void {
    if (this.#state !== "answered") this.#countUnread(-size - ITEM_OVERHEAD);
  }

  sendMetadata(): void {}

  reply(status: number, payload: Uint8Array, declared: DeclaredStatus | undefined): void {
    if (status !== Status.Ok) {
      this.#send({ letter: "E", payload: statusText(declared?.name ?? statusName(status), status, payload) });
    } else if (this.#kind === "unary") {
      this.#send({ letter: "R", payload });
    } else {
      if (this.#kind === "clientStream" && payload.length > 0) this.#send({ letter: "S", payload });
      this.#send({ letter: "S" });
    }
    this.#end();
  }

  fail(error: RpcError): void {
    const payload = systemText(error, `unknown operation "${this.#name}"`);
    if (this.#kind === "notify") {
      const isLogged = error.name === "HandlerFailed";
      if (!isLogged) this.#session.link.log("warn", "A notification was dropped", { err: error, method: this.#name });
    } else if (didNotRun(error) && !this.#hasSentParts) {
      this.#send({ letter: "e", numbers: [error.retryAfterMs || LEAST_WAIT_MS], payload });
    } else {
      this.#send({ letter: "E", payload });
    }
    this.#end();
  }

  #send(message: Partial<Message>): void {
    const { link, outbox } = this.#session;
    if (this.#kind !== "notify" && this.#state !== "answered" && !link.ended) outbox.send({ ...message, id: this.#id });
  }

  #countUnread(change: number): void {
    this.#unreadBytes += change;
    this.#session.countUnread(change);
  }

  #end(): void {
    this.#state = "answered";
    this.#session.outbox.forget(this);
    this.#countUnread(-this.#unreadBytes);
    this.#onAnswer();
  }
}
