import { looseText } from "../../../codec/utf8.js";
import type { LinkPort, OutgoingPort, Wire, WireTraits } from "../../../contracts.js";
import { protocolFault } from "../../../errors/protocol-fault.js";
import { invalid, RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { Queue, type Queued } from "../../../support/queue.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import type { FrameConsumer } from "../../../transport/read-loop.js";
import { MAX_FAILURE_SIZE, tooLarge } from "../format.js";
import { nameBytes } from "../frame.js";
import { isHello } from "../hello.js";
import { refuseSignedHello } from "../hmac.js";
import { PlainFormat } from "./format.js";
import { PLAIN_TRAITS, type PlainFramer, wrongMac } from "./framer.js";

/** What Go's server sends, unasked, as it disconnects. */
export const DISCONNECTED = 198;
/** A server closes after these. It sends them, and a `Busy` for a frame half read, before it has verified anything. */
const LAST_STATUSES: readonly number[] = [Status.TooLarge, Status.BadHmac];

interface Request extends Queued {
  readonly call: OutgoingPort;
  readonly name: Uint8Array;
  payload: Uint8Array;
}

/** The calling end of a plain connection: one request on the wire at a time, and the others in a queue. */
export class PlainCaller implements Wire, FrameConsumer {
  readonly traits: WireTraits = { ...PLAIN_TRAITS, kinds: ["unary"] };
  readonly takenBytes = 0;
  readonly format: PlainFormat;
  readonly #link: LinkPort;
  readonly #framer: PlainFramer;
  readonly #queue = new Queue<Request>();
  #current: Request | undefined;
  #sequence: number;

  constructor(link: LinkPort, framer: PlainFramer) {
    this.format = new PlainFormat(link.limits);
    this.#link = link;
    this.#framer = framer;
    this.#sequence = framer.hasHandshake ? 1 : 0;
    framer.loop.consumer = this;
  }

  get midFrame(): boolean {
    return this.#framer.frame.partsRead > 0;
  }

  start(): void {}

  drain(): void {}

  drained(): void {}

  send(call: OutgoingPort): void {
    const request: Request = { call, name: nameBytes(call.method), payload: NO_BYTES };
    request.payload = call.attach({ flow: undefined, cancel: () => this.#abandon(request) }, this.format);
    if (this.#framer.keyring !== undefined && isHello(request.payload)) {
      throw invalid("", "a signed payload must not begin like a hello");
    }
    this.#queue.add(request);
    this.#sendNext();
  }

  read(): boolean {
    const framer = this.#framer;
    const { frame } = framer;
    if (!framer.readHeader()) return false;
    const isGoodbye = frame.status === DISCONNECTED || frame.status === Status.ReadFailed;
    const request = isGoodbye || frame.sequence !== this.#sequence ? undefined : this.#current;
    if (request === undefined && !isGoodbye) {
      throw protocolFault("a reply answers no request; check that both ends use the same wire");
    }
    const { maxPayload } = this.#link.limits;
    if (frame.payloadLength > (frame.status === Status.Ok ? maxPayload : Math.max(maxPayload, MAX_FAILURE_SIZE))) {
      throw tooLarge(frame.payloadLength, maxPayload, "this client's");
    }
    if (!frame.readName() || !frame.readPayload()) return false;
    if (request === undefined) {
      throw new RpcError(Status.ReadFailed, `The server ended the connection: ${looseText(frame.payload)}`);
    }
    const verified = framer.readMac();
    if (verified === undefined) return false;
    const { status, payload } = framer.reply();
    const isLast = LAST_STATUSES.includes(status);
    if (!verified && !isLast) throw unverified(status);
    if (framer.keyring !== undefined) refuseSignedHello(frame.payload);
    frame.clear();
    const cause = isLast ? this.format.decodeFailure(status, payload, request.call.method.name) : undefined;
    if (cause !== undefined) this.#link.retire(cause);
    request.call.receiveReply(status, payload);
    if (cause !== undefined) throw cause;
    this.#current = undefined;
    this.#sendNext();
    return true;
  }

  ended(): void {
    if (this.#current === undefined) this.#link.end(undefined);
    else this.#framer.loop.close();
  }

  explain(cause: RpcError): RpcError {
    return this.#framer.explain(cause);
  }

  finish(): void {
    for (const request of this.#queue) this.#queue.delete(request);
  }

  #sendNext(): void {
    if (this.#current !== undefined || this.#link.ended) return;
    const request = this.#queue.first();
    if (request === undefined) return;
    this.#queue.delete(request);
    this.#current = request;
    this.#sequence = (this.#sequence + 1) >>> 0;
    request.call.sending();
    // Go's server hangs up on a request whose status is over 399.
    this.#framer.write({ status: 0, sequence: this.#sequence, name: request.name, payload: request.payload }, true);
  }

  /** Plain Petrel has no way to take a request back, except to hang up. */
  #abandon(request: Request): void {
    if (request !== this.#current) this.#queue.delete(request);
    else this.#link.end(new RpcError(Status.Cancelled, "A call was abandoned, which closes a plain connection"));
  }
}

/** A `Busy` that anyone could have forged must not pass for a promise that the call did not run. */
function unverified(status: number): RpcError {
  if (status !== Status.Busy) return wrongMac();
  return new RpcError(Status.ReadFailed, "The server is overloaded and ended the connection");
}
