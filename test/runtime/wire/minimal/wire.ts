// The smallest useful wire, which docs/architecture.md points to: unary calls both ways, errors, deadlines and cancels.
// A frame is its length in four bytes, then a line of JSON, then the payload.
import { jsonEncoding, parseJson } from "../../../../runtime/codec/json.js";
import { decodeUtf8, encodeUtf8 } from "../../../../runtime/codec/utf8.js";
import type {
  Channel,
  IncomingPort,
  LinkPort,
  OutgoingPort,
  PayloadFormat,
  Protocol,
  Wire,
  WireTraits,
} from "../../../../runtime/contracts.js";
import { oversized } from "../../../../runtime/errors/oversized.js";
import { hasOurForm, systemErrorFrom, unknownStatus } from "../../../../runtime/errors/peer-errors.js";
import { busy } from "../../../../runtime/errors/refusals.js";
import { RpcError } from "../../../../runtime/errors/rpc-error.js";
import { Status } from "../../../../runtime/errors/status.js";
import { unpinned } from "../../../../runtime/transport/byte-reader.js";
import { type FrameConsumer, ReadLoop } from "../../../../runtime/transport/read-loop.js";
import { WriteQueue } from "../../../../runtime/transport/write-queue.js";

type Head =
  | { type: "call"; id: number; name: string; timeoutMs?: number | undefined }
  | { type: "reply"; id: number; status: number }
  | { type: "cancel"; id: number };

const NEWLINE = 0x0a;

const traits: WireTraits = {
  name: "The minimal wire",
  kinds: ["unary"],
  metadata: false,
  closeNotice: false,
  mixesNotifications: false,
  interleaves: false,
};

class MinimalWire implements Wire, FrameConsumer {
  readonly traits = traits;
  readonly format: PayloadFormat<Uint8Array>;
  readonly takenBytes = 0;
  readonly #link: LinkPort;
  readonly #loop: ReadLoop;
  readonly #queue: WriteQueue;
  readonly #outgoing = new Map<number, OutgoingPort>();
  readonly #incoming = new Map<number, IncomingPort>();
  #lastId = 0;
  /** The requests of the calls in `#incoming`. */
  #heldBytes = 0;
  /** Of the frame whose first four bytes have been read. */
  #length: number | undefined;

  constructor(link: LinkPort, channel: Channel) {
    this.#link = link;
    this.format = formatFor(link);
    this.#queue = new WriteQueue(link.account, channel);
    this.#loop = new ReadLoop(link, channel);
    this.#loop.consumer = this;
  }

  start(): void {}

  drain(): void {}

  explain(cause: RpcError): RpcError {
    return cause;
  }

  finish(): void {
    this.#queue.finish();
  }

  send(call: OutgoingPort): void {
    const id = ++this.#lastId;
    const cancel = () => {
      if (this.#outgoing.delete(id)) this.#write({ type: "cancel", id });
    };
    const payload = call.attach({ flow: undefined, cancel }, this.format);
    this.#outgoing.set(id, call);
    call.sending();
    this.#write({ type: "call", id, name: call.method.name, timeoutMs: call.timeLeftMs }, payload);
    call.written();
  }

  get midFrame(): boolean {
    return this.#length !== undefined;
  }

  read(): boolean {
    const { bytes } = this.#loop;
    const { limits } = this.#link;
    if (this.#isPeerDeaf()) {
      this.#loop.hold();
      return false;
    }
    if (this.#length === undefined) {
      const prefix = bytes.take(4);
      if (prefix === undefined) return false;
      this.#length = new DataView(prefix.buffer, prefix.byteOffset).getUint32(0);
      if (this.#length > limits.maxPayload) throw oversized(limits.maxPayload);
    }
    const frame = bytes.take(this.#length);
    if (frame === undefined) return false;
    this.#length = undefined;
    const end = frame.indexOf(NEWLINE);
    this.#handle(end < 0 ? undefined : parseJson(decodeUtf8(frame.subarray(0, end)), limits), frame.subarray(end + 1));
    return true;
  }

  drained(): void {
    this.#queue.drained();
    this.#loop.release();
  }

  ended(): void {
    this.#link.halfClose();
  }

  /** Even a refusal would be one more answer to hold. A client reads on, or each end could wait for the other. */
  #isPeerDeaf(): boolean {
    const { isServer, account, limits } = this.#link;
    if (!isServer || account.unsentBytes === 0) return false;
    return account.unsentBytes > limits.maxHeldBytes || account.admit("request") !== undefined;
  }

  #handle(head: unknown, payload: Uint8Array): void {
    if (!isHead(head) || (head.type === "call" && this.#incoming.has(head.id))) {
      throw new RpcError(Status.ProtocolMismatch, "The peer sent a frame that is not of the minimal wire");
    }
    const { id } = head;
    if (head.type === "call") this.#serve(id, head.name, head.timeoutMs, payload);
    else if (head.type === "cancel") this.#incoming.get(id)?.abort(new RpcError(Status.Cancelled));
    else {
      const call = this.#outgoing.get(id);
      this.#outgoing.delete(id);
      call?.receiveReply(head.status, payload);
    }
  }

  #serve(id: number, name: string, timeoutMs: number | undefined, request: Uint8Array): void {
    const { maxHeldBytes } = this.#link.limits;
    const refusal = this.#heldBytes >= maxHeldBytes ? busy(`maxHeldBytes (${maxHeldBytes})`) : undefined;
    const size = request.length;
    this.#heldBytes += size;
    let isAnswered = false;
    const reply = (status: number, payload: Uint8Array) => {
      isAnswered = true;
      this.#heldBytes -= size;
      this.#incoming.delete(id);
      this.#write({ type: "reply", id, status }, payload);
    };
    const call = this.#link.receive({ name, kind: "unary", metadata: undefined, timeoutMs, size, refusal }, request, {
      flow: undefined,
      compact: unpinned,
      sendMetadata() {},
      reply,
      fail: ({ status, message, issues, retryAfterMs }) =>
        reply(status, encodeUtf8(JSON.stringify({ message, issues, retryAfterMs }))),
    });
    if (!isAnswered) this.#incoming.set(id, call);
  }

  #write(head: Head, payload: Uint8Array = new Uint8Array()): void {
    if (this.#link.ended) return;
    const line = encodeUtf8(`${JSON.stringify(head)}\n`);
    const prefix = new Uint8Array(4);
    new DataView(prefix.buffer).setUint32(0, line.length + payload.length);
    this.#queue.write([prefix, line, payload]);
  }
}

function isHead(value: unknown): value is Head {
  const { type, id, name, timeoutMs, status } = Object(value);
  if (!Number.isSafeInteger(id)) return false;
  if (type === "call") return typeof name === "string" && (timeoutMs === undefined || typeof timeoutMs === "number");
  return type === "reply" ? Number.isInteger(status) : type === "cancel";
}

function formatFor({ limits }: LinkPort): PayloadFormat<Uint8Array> {
  return {
    encode: (codec, value) => jsonEncoding.encode(codec, value, limits),
    decode: (codec, payload) => jsonEncoding.decode(codec, payload, limits),
    decodeFailure(status, payload, methodName) {
      try {
        const data = parseJson(decodeUtf8(payload), limits);
        if (hasOurForm(data)) return systemErrorFrom(status, data);
      } catch {
        // The details of a status that this end's schema lacks need not be JSON.
      }
      return unknownStatus(status, `${methodName} was answered with the status ${status}`, payload);
    },
  };
}

const start = () => (link: LinkPort, channel: Channel) => link.open(new MinimalWire(link, channel));

export const minimal: Protocol = {
  name: "minimal",
  options: [],
  channel: { dial: start, accept: start },
  http: undefined,
};
