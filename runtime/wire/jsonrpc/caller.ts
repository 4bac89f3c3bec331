import type { OutgoingCall } from "../../call/outgoing-call.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import type { PeerLink } from "../../link/link.js";
import type { Queued } from "../../support/queue.js";
import type { Dialect } from "./dialect.js";
import { readFault } from "./errors.js";
import type { JsonRpcFormat } from "./format.js";
import { type Envelope, heldSize } from "./message.js";
import { paramsText } from "./params.js";

export interface Request {
  readonly call: OutgoingCall;
  /** A notification has none. */
  readonly id: number | undefined;
  readonly parcel: Parcel;
  text: string;
  /** What it counts towards the peer's `maxHeldBytes`. */
  size: number;
}

/** The requests that travel as one message. Each leaves when it has been answered or cancelled. */
export interface Parcel extends Queued {
  readonly requests: Set<Request>;
  readonly isBatch: boolean;
  /** Set by the carrier once the parcel is on its way. */
  onCancel?(request: Request): void;
  /** Comes after any cancel. */
  onLeave?(request: Request): void;
}

export function textOfParcel({ requests, isBatch }: Parcel): string {
  let text = "";
  for (const request of requests) text += text === "" ? request.text : `,${request.text}`;
  return isBatch ? `[${text}]` : text;
}

/** Turns calls into requests, and responses into their outcomes. */
export class Caller {
  /** Requests that want a response, by id. */
  readonly pending: Map<unknown, Request> = new Map();
  readonly #link: PeerLink;
  readonly #format: JsonRpcFormat;
  readonly #dialect: Dialect;
  readonly #carry: (parcel: Parcel) => void;
  #lastId = 0;
  /** The batch that is being put together, in one parcel for each set of headers. */
  #batch: object | undefined;
  readonly #gathered = new Map<string, Parcel>();

  constructor(link: PeerLink, format: JsonRpcFormat, dialect: Dialect, carry: (parcel: Parcel) => void) {
    this.#link = link;
    this.#format = format;
    this.#dialect = dialect;
    this.#carry = carry;
  }

  /** Calls of one batch share a message only if they have the same `headers`. */
  send(call: OutgoingCall, headers = ""): void {
    const { method } = call;
    const { isVersion1 } = this.#dialect;
    if (method.kind !== "unary" && method.kind !== "notify") {
      throw new RpcError(Status.Unsupported, `${method.name} is a stream, and JSON-RPC has no streams`);
    }
    const batch = isVersion1 ? undefined : call.batch;
    if (batch !== this.#batch) this.#sendGathered();
    const parcel = this.#gathered.get(headers) ?? { requests: new Set(), isBatch: batch !== undefined };
    const id = method.kind === "notify" ? undefined : ++this.#lastId;
    const request: Request = { call, id, parcel, text: "", size: 0 };
    const cancel = (): void => {
      if (parcel.requests.has(request)) parcel.onCancel?.(request);
      this.forget(request);
    };
    const params = paramsText(method, call.attach({ cancel }, this.#format) as string, this.#dialect);
    // The id comes first, so that a peer can still refuse this one call when the rest is too large to read.
    const head = isVersion1 ? `"id":${id ?? null},` : `"jsonrpc":"2.0",${id === undefined ? "" : `"id":${id},`}`;
    request.text = `{${head}"method":${JSON.stringify(method.name)}${params && `,"params":${params}`}}`;
    request.size = heldSize(request.text);
    parcel.requests.add(request);
    if (id !== undefined) this.pending.set(id, request);
    if (batch === undefined) {
      this.#carry(parcel);
      return;
    }
    const { platform, limits } = this.#link.endpoint;
    // Each call of the batch passes its interceptors on its own, so they arrive over several microtasks.
    if (this.#batch === undefined) platform.afterMicrotasks(() => this.#sendGathered());
    this.#batch = batch;
    this.#gathered.set(headers, parcel);
    if (parcel.requests.size >= limits.maxCalls) this.#sendGathered();
  }

  forget(request: Request): void {
    this.pending.delete(request.id);
    if (request.parcel.requests.delete(request)) request.parcel.onLeave?.(request);
  }

  answer(request: Request, envelope: Envelope): void {
    this.forget(request);
    if (envelope.members.error == null || envelope.refusal !== undefined) {
      request.call.receiveReply(Status.Ok, { envelope, name: "result" });
    } else {
      const fault = readFault(envelope);
      request.call.receiveReply(fault.status, fault);
    }
  }

  /** Reads an error whose id is null, which is about a whole message or the link. */
  generalFailure(envelope: Envelope): RpcError | undefined {
    const { id, error } = envelope.members;
    if (id != null || error == null) return undefined;
    if (envelope.refusal !== undefined) return envelope.refusal;
    const fault = readFault(envelope);
    return this.#format.decodeFailure(fault.status, fault, "this request");
  }

  #sendGathered(): void {
    const parcels = [...this.#gathered.values()];
    this.#gathered.clear();
    this.#batch = undefined;
    for (const parcel of parcels) if (parcel.requests.size > 0 && !this.#link.ended) this.#carry(parcel);
  }
}
