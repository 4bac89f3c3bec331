import { IncomingCall } from "../../../call/incoming-call.js";
import type { CalleeExchange, Wire } from "../../../call/wire.js";
import { jsonEncoding } from "../../../codec/json.js";
import { looseText } from "../../../codec/utf8.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import type { PeerLink } from "../../../link/link.js";
import { soon } from "../../../support/deferred.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import type { Consumer } from "../../../transport/inlet.js";
import { encodeFailure, PetrelFormat } from "../format.js";
import { HANDSHAKE_NAME } from "../frame.js";
import { isHello, MAX_HELLO_SIZE } from "../hello.js";
import { refuseSignedHello } from "../hmac.js";
import { Oversized, type PlainFramer, wrongMac } from "./framer.js";

const PETREL_VERSION = /* @__PURE__ */ Uint8Array.of(0);

/** Reads a request up to its MAC, refusing it by its declared length. Returns false when it needs more bytes. */
export function readRequest(framer: PlainFramer, link: PeerLink): boolean {
  const { frame } = framer;
  if (!framer.readHeader() || !frame.readName()) return false;
  const { limits, load } = link.endpoint;
  if (frame.payloadLength > limits.maxPayload) {
    const mayBeHello = frame.payloadLength <= MAX_HELLO_SIZE && isHandshake(framer, looseText(frame.name));
    if (!mayBeHello) throw new Oversized(frame.payloadLength, limits.maxPayload);
  }
  if (frame.readPayload()) return true;
  const refusal = load.refusal?.(link.bufferedBytes, false);
  if (refusal !== undefined) throw refusal;
  return false;
}

export function isHandshake(framer: PlainFramer, name: string): boolean {
  return framer.hasHandshake && name === HANDSHAKE_NAME;
}

/** The serving end of a plain connection: one request at a time, answered in order. */
export class PlainCallee implements Wire, Consumer, CalleeExchange<Uint8Array> {
  readonly format: PetrelFormat;
  readonly #link: PeerLink;
  readonly #framer: PlainFramer;
  /** Whether the frame in the reader has been verified and waits for its answer. */
  #serving = true;
  #call: IncomingCall | undefined;
  #heldBytes = 0;
  #backedUp = false;

  /** Takes over from the handshake, whose frame has been verified and not yet answered. */
  constructor(link: PeerLink, framer: PlainFramer) {
    this.format = new PetrelFormat(jsonEncoding, link.endpoint.limits);
    this.#link = link;
    this.#framer = framer;
    framer.inlet.consumer = this;
    framer.inlet.hold();
  }

  get midFrame(): boolean {
    return !this.#serving && this.#framer.frame.partsRead > 0;
  }

  opened(): void {
    this.#serve();
  }

  read(): boolean {
    const framer = this.#framer;
    if (!readRequest(framer, this.#link)) return false;
    const verified = framer.readMac();
    if (verified === undefined) return false;
    if (!verified) throw wrongMac();
    if (framer.keyring !== undefined) refuseSignedHello(framer.frame.payload);
    this.#serve();
    return true;
  }

  send(): void {
    throw new RpcError(Status.Unsupported, "A plain Petrel client cannot be called");
  }

  reply(status: number, payload: Uint8Array): void {
    const framer = this.#framer;
    if (this.#link.ended) return;
    if (framer.keyring !== undefined && isHello(payload)) {
      this.reply(Status.Internal, Buffer.from("A signed payload must not begin like a hello"));
      return;
    }
    this.#backedUp = !framer.answer(status, payload, true);
    framer.frame.clear();
    this.#serving = false;
    this.#call = undefined;
    this.#hold(this.#backedUp ? payload.length : 0);
    // Later, so that the call which has just been answered is off the books before the next one starts.
    if (!this.#backedUp) soon(() => framer.inlet.release());
  }

  fail(error: RpcError): void {
    this.reply(error.status, encodeFailure(error));
  }

  drained(): void {
    if (!this.#backedUp) return;
    this.#backedUp = false;
    this.#hold(0);
    this.#framer.inlet.release();
  }

  /** A caller that has gone and a script that has only half-closed look the same, so the answer is still sent. */
  ended(): void {
    if (this.#serving) this.#call?.fireSignal(new RpcError(Status.Cancelled, "The caller has closed its connection"));
    else this.#link.end(undefined);
  }

  finish(cause: RpcError | undefined): void {
    const isOwed = this.#framer.frame.partsRead > 0 && this.#call === undefined;
    if (cause !== undefined && cause.name !== "Cancelled" && isOwed) this.#framer.refuse(cause, this.#serving);
  }

  #serve(): void {
    const { frame, inlet } = this.#framer;
    const name = looseText(frame.name);
    const { payload } = frame;
    this.#serving = true;
    inlet.hold();
    if (isHandshake(this.#framer, name)) {
      this.reply(payload[0] === PETREL_VERSION[0] ? Status.Ok : Status.ProtocolMismatch, PETREL_VERSION);
      return;
    }
    frame.payload = NO_BYTES;
    inlet.countBytes();
    this.#hold(payload.length);
    const call = this.#link.receive(new IncomingCall(this.#link, this, { name, kind: "unary" }, payload));
    if (this.#serving) this.#call = call;
  }

  #hold(bytes: number): void {
    this.#link.buffer(bytes - this.#heldBytes);
    this.#heldBytes = bytes;
  }
}
