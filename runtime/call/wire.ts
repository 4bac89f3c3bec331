// The boundary between the one call path and the wires beneath it.
import type { Codec } from "../codec/codec.js";
import type { Metadata } from "../codec/metadata.js";
import type { RpcError } from "../errors/rpc-error.js";
import type { OutgoingCall } from "./outgoing-call.js";

/** How a wire writes values. The call path passes a `Payload` along without looking inside. */
export interface PayloadFormat<Payload = unknown> {
  /** Throws `Invalid`, or `TooLarge` where the peer's limit is known. */
  encode(codec: Codec | undefined, value: unknown): Payload;
  /** Throws `Invalid`. */
  decode(codec: Codec | undefined, payload: Payload): unknown;
  /** Reads a reply whose status is neither `Ok` nor declared by the method. */
  decodeFailure(status: number, payload: Payload, methodName: string): RpcError;
}

/** The streams of one call. Only wires that can stream have them. */
export interface ItemLane {
  /** Whether an item may be sent now. After a no, the wire calls the call's `resume` when it is worth asking again. */
  ready(): boolean;
  sendItem(payload: Uint8Array): void;
  /** Tells the peer that there is room again for an item of this size. */
  consumed(size: number): void;
}

/** A wire's side of one call that this end makes. */
export interface CallerExchange {
  readonly lane?: ItemLane & { endItems(): void };
  /** The caller has stopped waiting. */
  cancel(reason: RpcError): void;
}

/** A wire's side of one call that this end serves. Exactly one of `reply` and `fail` is called, even after a cancel. */
export interface CalleeExchange<Payload = unknown> {
  readonly format: PayloadFormat<Payload>;
  readonly lane?: ItemLane;
  /** Answers with `Ok`, a declared status (and its name), or whatever an untyped handler chose. */
  reply(status: number, payload: Payload, statusName?: string): void;
  /** Answers with a system error. Its `cause` must not be sent. */
  fail(error: RpcError): void;
  sendMetadata?(metadata: Metadata): void;
}

/** Turns bytes into calls and back, for one link. */
export interface Wire {
  /** Set where a request may reach a `notify` method, and a notification an `rpc` method. */
  readonly mixesNotifications?: boolean;
  /** While set, no handler starts. The wire calls the link's `inbound.advance` when it clears. */
  readonly congested?: boolean;
  /** Set while part of an answer has yet to be written, or part of a call has yet to arrive. */
  readonly busy?: boolean;
  /** Set while a notification may not have reached the peer. The wire calls the link's `review` when it clears. */
  readonly delivering?: boolean;
  /** Takes a call, and sends it now or later. Throws an `RpcError` for one that it cannot carry. */
  send(call: OutgoingCall): void;
  /** `onConnect` has finished. */
  opened?(): void;
  /** Tells the peer to send no new calls, and turns away any that come. Without this the link turns them away. */
  announceClose?(): void;
  /** Gives a better cause for a link that was lost or timed out, where the wire can see one. */
  explain?(cause: RpcError): RpcError;
  /** The link is ending: pass on the cause where the wire has a way to, write what is pending and stop all timers. */
  finish(cause: RpcError | undefined): void;
}
