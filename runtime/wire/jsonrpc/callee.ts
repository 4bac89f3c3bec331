import type { Metadata } from "../../codec/metadata.js";
import type { CalleeExchange, DeclaredStatus, IncomingPort, LinkPort } from "../../contracts.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { errorResponse, type Fault, INVALID_REQUEST, REQUEST_CANCELLED, statusFault, systemFault } from "./errors.js";
import { compacted, type JsonRpcPayload } from "./format.js";
import { isObject, memberOf, onOneLine, partsOf } from "./json-text.js";
import { type Envelope, heldSize, type Message } from "./message.js";

/** The engine keeps a slice this long as a view of the whole text. */
const SHORTEST_VIEW = 13;

/** Where the answer to one message goes, and what its transport says of the calls in it. */
export interface Delivery {
  /** Called once, with nothing if the message held only notifications. */
  respond(text: string | undefined): void;
  sendMetadata?(metadata: Metadata): void;
  readonly metadata?: Metadata;
  /** Each call's share of the memory that the metadata takes. */
  readonly metadataSize?: number;
  readonly timeoutMs?: number | undefined;
  /** Answers every call, in place of its handler. */
  readonly refusal?: RpcError | undefined;
}

/** `insteadOf` writes an error to send in the response's place. */
type Respond = (response: string | undefined, insteadOf?: (fault: Fault) => string) => void;

/** Turns requests into calls, and their outcomes into responses. */
export class Callee {
  /** What counts towards `maxHeldBytes`: the calls that are open, and the responses that wait for their batch. */
  heldBytes = 0;
  readonly link: LinkPort;
  /** By the text of the id, which keeps `1` and `"1"` apart. */
  readonly open: Map<string, Exchange> = new Map();
  readonly #allowsNullParams: boolean;
  readonly #onRelease: (() => void) | undefined;

  /** Editors send `"params": null`, which the specification does not allow. */
  constructor(link: LinkPort, allowsNullParams: boolean, onRelease?: () => void) {
    this.link = link;
    this.#allowsNullParams = allowsNullParams;
    this.#onRelease = onRelease;
  }

  serve({ envelopes, isBatch }: Message, delivery: Delivery): void {
    const [first] = envelopes;
    if (first === undefined) {
      delivery.respond(errorResponse("null", INVALID_REQUEST));
    } else if (isBatch) {
      const responses = new BatchResponses(this, envelopes.length, delivery);
      for (const [index, envelope] of envelopes.entries()) {
        const call = this.#serveOne(envelope, delivery, responses.at(index));
        if (call !== undefined) responses.calls.push(call);
      }
    } else {
      this.#serveOne(first, delivery, delivery.respond);
    }
  }

  hold(change: number): void {
    this.heldBytes += change;
    if (change < 0) this.#onRelease?.();
  }

  /** Gives the call, if it is one that is owed a response. */
  #serveOne(envelope: Envelope, delivery: Delivery, respond: Respond): IncomingPort | undefined {
    const { members, text } = envelope;
    const { jsonrpc, method: name, id, params } = members;
    const isVersion1 = (jsonrpc === undefined || jsonrpc === "1.0") && id !== undefined;
    const hasGoodId = id === undefined || id === null || typeof id === "string" || typeof id === "number";
    const hasGoodParams =
      params === undefined || (typeof params === "object" && (params !== null || isVersion1 || this.#allowsNullParams));
    if (typeof name !== "string" || !hasGoodParams || !(isVersion1 || (jsonrpc === "2.0" && hasGoodId))) {
      const idText = hasGoodId && id !== undefined ? idTextOf(envelope) : "null";
      respond(errorResponse(idText, INVALID_REQUEST, isVersion1 && typeof name === "string"));
      return undefined;
    }
    const idText = id === undefined || (isVersion1 && id === null) ? undefined : idTextOf(envelope);
    if (idText === undefined && (name === "rpc.cancel" || name === "$/cancelRequest")) {
      this.#cancel(envelope, name === "rpc.cancel" ? undefined : REQUEST_CANCELLED);
      respond(undefined);
      return undefined;
    }

    const size = heldSize(text) + (delivery.metadataSize ?? 0);
    const { metadata, timeoutMs, refusal } = delivery;
    const exchange = new Exchange(this, { idText, name, isVersion1, size }, delivery, respond);
    const isNotification = idText === undefined;
    const kind = isNotification ? "notify" : "unary";
    const head = { name, kind, metadata, timeoutMs: isNotification ? undefined : timeoutMs, size, refusal } as const;
    exchange.call = this.link.receive(head, { envelope, name: "params" }, exchange);
    if (!isNotification) return exchange.call;
    respond(undefined);
    return undefined;
  }

  /** Takes a list of ids, or `{ id }`. */
  #cancel({ members: { params }, text, refusal }: Envelope, fault: Fault | undefined): void {
    if (refusal !== undefined || !params) return;
    const paramsText = memberOf(text, "params") as string;
    for (const id of isObject(params) ? [memberOf(paramsText, "id") ?? ""] : (partsOf(paramsText) ?? [])) {
      this.open.get(id.startsWith('"') ? JSON.stringify(JSON.parse(id)) : id)?.cancel(fault);
    }
  }
}

interface Request {
  /** A notification has none. */
  readonly idText: string | undefined;
  readonly name: string;
  readonly isVersion1: boolean;
  readonly size: number;
}

/** One call that is open. It keeps nothing of the message that it came in. */
class Exchange implements CalleeExchange<JsonRpcPayload> {
  readonly flow = undefined;
  call: IncomingPort | undefined;
  readonly #callee: Callee;
  readonly #request: Request;
  readonly #delivery: Delivery;
  readonly #respond: Respond;
  #cancelFault: Fault | undefined;

  constructor(callee: Callee, request: Request, delivery: Delivery, respond: Respond) {
    this.#callee = callee;
    this.#request = request;
    this.#delivery = delivery;
    this.#respond = respond;
    callee.hold(request.size);
    if (request.idText !== undefined) callee.open.set(request.idText, this);
  }

  compact(payload: JsonRpcPayload): JsonRpcPayload {
    return compacted(payload);
  }

  cancel(fault: Fault | undefined): void {
    this.#cancelFault = fault;
    this.call?.abort(new RpcError(Status.Cancelled, "The caller cancelled the call"));
  }

  sendMetadata(metadata: Metadata): void {
    this.#delivery.sendMetadata?.(metadata);
  }

  reply(status: number, payload: JsonRpcPayload, declared: DeclaredStatus | undefined): void {
    const { isVersion1 } = this.#request;
    const text = payload as string;
    if (status === Status.Ok) this.#answer((id) => resultResponse(id, text, isVersion1));
    else this.#answer((id) => errorResponse(id, statusFault(status, declared, text || undefined), isVersion1));
  }

  fail(error: RpcError): void {
    const { idText, name, isVersion1 } = this.#request;
    // Nobody else will learn that this notification did not run.
    if (idText === undefined && error.status !== Status.HandlerFailed) {
      const level = error.status === Status.UnknownMethod ? "debug" : "warn";
      this.#callee.link.log(level, "A notification failed", { method: name, err: error });
    }
    this.#answer((id) => errorResponse(id, this.#cancelFault ?? systemFault(error), isVersion1));
  }

  #answer(write: (idText: string) => string): void {
    const { idText, isVersion1, size } = this.#request;
    const callee = this.#callee;
    if (idText !== undefined) {
      if (callee.open.get(idText) === this) callee.open.delete(idText);
      this.#respond(write(idText), (fault) => errorResponse(idText, fault, isVersion1));
    }
    callee.hold(-size);
  }
}

/** The responses of a batch all wait for its last, so without limits a short batch could ask for any amount of memory. */
class BatchResponses {
  readonly calls: IncomingPort[] = [];
  readonly #callee: Callee;
  readonly #delivery: Delivery;
  readonly #texts: (string | undefined)[] = [];
  #owed: number;
  #heldBytes = 0;

  constructor(callee: Callee, count: number, delivery: Delivery) {
    this.#callee = callee;
    this.#owed = count;
    this.#delivery = delivery;
  }

  at(index: number): Respond {
    return (whole, insteadOf) => {
      const { maxHeldBytes } = this.#callee.link.limits;
      const isOver = this.#heldBytes + (whole?.length ?? 0) > maxHeldBytes;
      const text = isOver && insteadOf ? insteadOf(tooMuchToHold(maxHeldBytes)) : whole;
      this.#texts[index] = text;
      if (--this.#owed === 0) this.#send();
      else if (text !== undefined) this.#keep(text.length);
    };
  }

  #keep(size: number): void {
    const { account } = this.#callee.link;
    this.#heldBytes += size;
    this.#callee.hold(size);
    account.hold("buffered", size);
    const refusal = account.admit("request");
    // Waiting would make no room, since nothing leaves before the last call has been answered.
    if (refusal !== undefined) for (const call of this.calls.splice(0).reverse()) call.shed(refusal);
  }

  #send(): void {
    const all = this.#texts.splice(0).filter((text) => text !== undefined);
    this.#callee.link.account.release("buffered", this.#heldBytes);
    this.#delivery.respond(all.length === 0 ? undefined : `[${all.join(",")}]`);
    this.#callee.hold(-this.#heldBytes);
  }
}

function tooMuchToHold(limit: number): Fault {
  return systemFault(new RpcError(Status.TooLarge, `The responses of a batch are over maxHeldBytes (${limit})`));
}

function idTextOf({ members: { id }, text, refusal }: Envelope): string {
  if (typeof id === "string") return JSON.stringify(id);
  // Nearly every peer puts a number first or last, where it can be no other object's.
  if (Number.isSafeInteger(id) && (text.startsWith(`{"jsonrpc":"2.0","id":${id},`) || text.endsWith(`,"id":${id}}`)))
    return `${id}`;
  // An outline's text has not been checked, except for its scalars.
  if (typeof id === "object" && refusal !== undefined) return "null";
  const idText = onOneLine(memberOf(text, "id") as string);
  return idText.length < SHORTEST_VIEW ? idText : JSON.parse(JSON.stringify(idText));
}

function resultResponse(id: string, payload: string, isVersion1: boolean): string {
  // Go's client takes a null result for an error.
  if (isVersion1) return `{"id":${id},"result":${payload || "{}"},"error":null}`;
  return `{"jsonrpc":"2.0","id":${id},"result":${payload || "null"}}`;
}
