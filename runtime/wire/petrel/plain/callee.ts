import { encodeUtf8, looseText } from "../../../codec/utf8.js";
import type { CalleeExchange, LinkPort, Wire, WireTraits } from "../../../contracts.js";
import type { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { NO_BYTES, unpinned } from "../../../transport/byte-reader.js";
import type { FrameConsumer } from "../../../transport/read-loop.js";
import { encodeFailure } from "../format.js";
import { HANDSHAKE_NAME } from "../frame.js";
import { isHello, MAX_HELLO_SIZE } from "../hello.js";
import { refuseSignedHello } from "../hmac.js";
import { PlainFormat } from "./format.js";
import { Oversized, PLAIN_TRAITS, type PlainFramer, wrongMac } from "./framer.js";

const PETREL_VERSION = /* @__PURE__ */ Uint8Array.of(0);

/** Reads a request up to its MAC, refusing it by its declared length. Returns false when it needs more bytes. */
export function readRequest(framer: PlainFramer, link: LinkPort): boolean {
  const { frame } = framer;
  if (!framer.readHeader() || !frame.readName()) return false;
  const { limits, account } = link;
  if (frame.payloadLength > limits.maxPayload) {
    const mayBeHello = frame.payloadLength <= MAX_HELLO_SIZE && isHandshake(framer, looseText(frame.name));
    if (!mayBeHello) throw new Oversized(frame.payloadLength, limits.maxPayload);
  }
  if (frame.readPayload()) return true;
  framer.loop.count();
  const refusal = account.admit("request");
  if (refusal !== undefined) throw refusal;
  return false;
}

export function isHandshake(framer: PlainFramer, name: string): boolean {
  return framer.hasHandshake && name === HANDSHAKE_NAME;
}

/** The serving end of a plain connection: one request at a time, answered in order. */
export class PlainCallee implements Wire, FrameConsumer, CalleeExchange<Uint8Array> {
  readonly traits: WireTraits = PLAIN_TRAITS;
  readonly format: PlainFormat;
  readonly flow = undefined;
  readonly #link: LinkPort;
  readonly #framer: PlainFramer;
  /** Where the request in the reader stands. A `verified` one is the link's first, and waits for `onConnect`. */
  #state: "reading" | "verified" | "serving" | "replying" = "verified";
  #unsentBytes = 0;

  /** Takes over from the handshake, whose frame has been verified and not yet answered. */
  constructor(link: LinkPort, framer: PlainFramer) {
    this.format = new PlainFormat(link.limits);
    this.#link = link;
    this.#framer = framer;
    framer.loop.consumer = this;
    framer.loop.hold();
  }

  get midFrame(): boolean {
    return this.#state === "reading" && this.#framer.frame.partsRead > 0;
  }

  get takenBytes(): number {
    return this.#framer.frame.payload.length;
  }

  start(): void {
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

  send(): void {}

  drain(): void {}

  explain(cause: RpcError): RpcError {
    return cause;
  }

  compact(payload: Uint8Array): Uint8Array {
    return unpinned(payload);
  }

  sendMetadata(): void {}

  reply(status: number, payload: Uint8Array): void {
    const framer = this.#framer;
    if (this.#link.ended) return;
    if (framer.keyring !== undefined && isHello(payload)) {
      this.reply(Status.Internal, encodeUtf8("A signed payload must not begin like a hello"));
      return;
    }
    const hasRoom = framer.answer(status, payload, true);
    framer.frame.clear();
    this.#state = "replying";
    this.#unsentBytes = hasRoom ? 0 : payload.length;
    this.#link.account.hold("unsent", this.#unsentBytes);
    if (hasRoom) this.drained();
  }

  fail(error: RpcError): void {
    this.reply(error.status, encodeFailure(error));
  }

  drained(): void {
    if (this.#state !== "replying") return;
    this.#state = "reading";
    if (this.#unsentBytes > 0) this.#link.account.release("unsent", this.#unsentBytes);
    this.#framer.loop.release();
  }

  /** A caller that has gone and a script that has only half-closed look the same, so the answer is still sent. */
  ended(): void {
    if (this.#state !== "verified") this.#link.halfClose();
  }

  finish(cause: RpcError | undefined): void {
    const isVerified = this.#state === "verified";
    if (cause === undefined || cause.name === "Cancelled") return;
    if (isVerified || this.midFrame) this.#framer.refuse(cause, isVerified);
  }

  #serve(): void {
    const { frame, loop } = this.#framer;
    const name = looseText(frame.name);
    const { payload } = frame;
    this.#state = "serving";
    loop.hold();
    if (isHandshake(this.#framer, name)) {
      this.reply(payload[0] === PETREL_VERSION[0] ? Status.Ok : Status.ProtocolMismatch, PETREL_VERSION);
      return;
    }
    frame.payload = NO_BYTES;
    loop.count();
    const size = payload.length;
    const head = { name, kind: "unary", metadata: undefined, timeoutMs: undefined, size, refusal: undefined } as const;
    this.#link.receive(head, payload, this);
  }
}
