import type { LinkPort, OutgoingPort } from "../../contracts.js";
import type { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { CallTable } from "../../support/call-table.js";
import type { Queued } from "../../support/queue.js";
import type { Dialect } from "./dialect.js";
import { codeOf, type PeerFault, readFault } from "./errors.js";
import type { JsonRpcFormat } from "./format.js";
import { type Envelope, heldSize } from "./message.js";
import { paramsText } from "./params.js";

/** No status has this number. */
const UNDECLARED = 0;

export interface Request {
  readonly call: OutgoingPort;
  /** A notification has none. */
  readonly id: number | undefined;
  /** Its id, or 0. */
  readonly number: number;
  readonly batch: RequestBatch;
  text: string;
  /** What it counts towards the peer's `maxHeldBytes`. */
  size: number;
}

/** The requests that travel as one message. Each leaves when it has been answered or cancelled. */
export interface RequestBatch extends Queued {
  readonly requests: Set<Request>;
  readonly isBatch: boolean;
  /** Set by the carrier once the batch is on its way. */
  onCancel?(request: Request): void;
  /** Comes after any cancel. */
  onLeave?(request: Request): void;
}

export function textOfBatch({ requests, isBatch }: RequestBatch): string {
  let text = "";
  for (const request of requests) text += text === "" ? request.text : `,${request.text}`;
  return isBatch ? `[${text}]` : text;
}

/** Turns calls into requests, and responses into their outcomes. */
export class Caller {
  /** Requests that want a response, by id. */
  readonly pending: CallTable<Request> = new CallTable(1);
  readonly #link: LinkPort;
  readonly #format: JsonRpcFormat;
  readonly #dialect: Dialect;
  readonly #carry: (batch: RequestBatch) => void;
  #lastId = 0;
  /** Marks the user's `batch` that is being put together, in one message for each set of headers. */
  #marker: object | undefined;
  readonly #gathered = new Map<string, RequestBatch>();

  constructor(link: LinkPort, format: JsonRpcFormat, dialect: Dialect, carry: (batch: RequestBatch) => void) {
    this.#link = link;
    this.#format = format;
    this.#dialect = dialect;
    this.#carry = carry;
  }

  /** Calls of one batch share a message only if they have the same `headers`. */
  send(call: OutgoingPort, headers = ""): void {
    const { method } = call;
    const { isVersion1 } = this.#dialect;
    const marker = isVersion1 ? undefined : call.batch;
    if (marker !== this.#marker) this.#sendGathered();
    const batch = this.#gathered.get(headers) ?? { requests: new Set(), isBatch: marker !== undefined };
    const id = method.kind === "notify" ? undefined : ++this.#lastId;
    const request: Request = { call, id, number: id ?? 0, batch, text: "", size: 0 };
    const cancel = (): void => {
      if (batch.requests.has(request)) batch.onCancel?.(request);
      this.forget(request);
    };
    const params = paramsText(method, call.attach({ flow: undefined, cancel }, this.#format) as string, this.#dialect);
    // The id comes first, so that a peer can still refuse this one call when the rest is too large to read.
    const head = isVersion1 ? `"id":${id ?? null},` : `"jsonrpc":"2.0",${id === undefined ? "" : `"id":${id},`}`;
    request.text = `{${head}"method":${JSON.stringify(method.name)}${params && `,"params":${params}`}}`;
    request.size = heldSize(request.text);
    batch.requests.add(request);
    if (id !== undefined) this.pending.add(request);
    if (marker === undefined) {
      this.#carry(batch);
      return;
    }
    const { platform, limits } = this.#link;
    // Each call of the batch passes its interceptors on its own, so they arrive over several microtasks.
    if (this.#marker === undefined) platform.afterMicrotasks(() => this.#sendGathered());
    this.#marker = marker;
    this.#gathered.set(headers, batch);
    if (batch.requests.size >= limits.maxCalls) this.#sendGathered();
  }

  /** Takes an id as the peer sent it. */
  find(id: unknown): Request | undefined {
    return typeof id === "number" ? this.pending.get(id) : undefined;
  }

  forget(request: Request): void {
    this.pending.delete(request);
    if (request.batch.requests.delete(request)) request.batch.onLeave?.(request);
  }

  answer(request: Request, envelope: Envelope): void {
    this.forget(request);
    if (envelope.members.error == null || envelope.refusal !== undefined) {
      request.call.receiveReply(Status.Ok, { envelope, name: "result" });
    } else {
      this.#answerWithFault(request.call, readFault(envelope));
    }
  }

  #answerWithFault(call: OutgoingPort, fault: PeerFault): void {
    const { name, throws = [] } = call.method;
    const declared = throws.find((status) => codeOf(status) === fault.code);
    // `@jsonRpc` may choose a code that one of our system errors has too.
    const isSystemError = (): boolean =>
      fault.isPeersNumber && this.#format.decodeFailure(fault.status, fault, name).name !== "UnknownStatus";
    if (declared === undefined || (fault.message !== declared.name && isSystemError())) {
      // On this wire, the number of a status that has another code does not stand for it.
      call.receiveReply(throws.some(({ status }) => status === fault.status) ? UNDECLARED : fault.status, fault);
      return;
    }
    // Most servers put an error's text in its message alone.
    const text = declared.details?.raw === "string" ? JSON.stringify(fault.message) : undefined;
    call.receiveReply(declared.status, { ...fault, data: fault.data ?? text });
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
    const batches = [...this.#gathered.values()];
    this.#gathered.clear();
    this.#marker = undefined;
    for (const batch of batches) if (batch.requests.size > 0 && !this.#link.ended) this.#carry(batch);
  }
}
