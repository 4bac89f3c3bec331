import { type CallHead, IncomingCall } from "../../call/incoming-call.js";
import type { CalleeExchange } from "../../call/wire.js";
import type { Metadata } from "../../codec/metadata.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import type { PeerLink } from "../../link/link.js";
import { log } from "../../support/log.js";
import { errorResponse, type Fault, INVALID_REQUEST, REQUEST_CANCELLED, statusFault, systemFault } from "./errors.js";
import type { JsonRpcFormat, JsonRpcPayload } from "./format.js";
import { isObject, memberOf, onOneLine, partsOf } from "./json-text.js";
import { type Envelope, heldSize, type Message } from "./message.js";

/** Where the answer to one message goes, and what its transport says of the calls in it. */
export interface Delivery {
  /** Called once, with nothing if the message held only notifications. */
  respond(text: string | undefined): void;
  sendMetadata?(metadata: Metadata): void;
  /** Gives each call its own copy. */
  metadata?(): Record<string, string>;
  readonly timeoutMs?: number | undefined;
  /** Answers every call, in place of its handler. */
  readonly refusal?: RpcError | undefined;
}

/** `insteadOf` writes an error to send in the response's place. */
type Respond = (response: string | undefined, insteadOf?: (fault: Fault) => string) => void;

/** Turns requests into calls, and their outcomes into responses. */
export class Callee {
  /** What the calls that are open hold in memory. */
  heldBytes = 0;
  readonly #link: PeerLink;
  readonly #format: JsonRpcFormat;
  readonly #allowsNullParams: boolean;
  readonly #onRelease: (() => void) | undefined;
  /** By the text of the id, which keeps `1` and `"1"` apart. */
  readonly #cancels = new Map<string, (fault: Fault | undefined) => void>();

  /** Editors send `"params": null`, which the specification does not allow. */
  constructor(link: PeerLink, format: JsonRpcFormat, allowsNullParams: boolean, onRelease?: () => void) {
    this.#link = link;
    this.#format = format;
    this.#allowsNullParams = allowsNullParams;
    this.#onRelease = onRelease;
  }

  serve({ envelopes, isBatch }: Message, delivery: Delivery): void {
    if (envelopes.length === 0) {
      delivery.respond(errorResponse("null", INVALID_REQUEST));
      return;
    }
    const responses: (string | undefined)[] = [];
    let owed = envelopes.length;
    let waitingBytes = 0;
    const { maxHeldBytes } = this.#link.endpoint.limits;
    for (const [index, envelope] of envelopes.entries()) {
      this.#serveOne(envelope, delivery, (whole, insteadOf) => {
        // The responses of a batch all wait for its last, so a short batch could ask for any amount of memory.
        const isOver = isBatch && waitingBytes + (whole?.length ?? 0) > maxHeldBytes;
        const response = isOver && insteadOf ? insteadOf(tooMuchToHold(maxHeldBytes)) : whole;
        responses[index] = response;
        if (--owed > 0) {
          waitingBytes += response?.length ?? 0;
          this.#hold(response?.length ?? 0);
          return;
        }
        const all = isBatch ? responses.filter((text) => text !== undefined).join(",") : "";
        delivery.respond(all === "" ? response : `[${all}]`);
        this.#hold(-waitingBytes);
      });
    }
  }

  #serveOne(envelope: Envelope, delivery: Delivery, respond: Respond): void {
    const { members, text } = envelope;
    const { jsonrpc, method: name, id, params } = members;
    const isVersion1 = (jsonrpc === undefined || jsonrpc === "1.0") && id !== undefined;
    const hasGoodId = id === undefined || id === null || typeof id === "string" || typeof id === "number";
    const hasGoodParams =
      params === undefined || (typeof params === "object" && (params !== null || isVersion1 || this.#allowsNullParams));
    if (typeof name !== "string" || !hasGoodParams || !(isVersion1 || (jsonrpc === "2.0" && hasGoodId))) {
      const idText = hasGoodId && id !== undefined ? idTextOf(envelope) : "null";
      respond(errorResponse(idText, INVALID_REQUEST, isVersion1 && typeof name === "string"));
      return;
    }
    const idText = id === undefined || (isVersion1 && id === null) ? undefined : idTextOf(envelope);
    if (idText === undefined && (name === "rpc.cancel" || name === "$/cancelRequest")) {
      this.#cancel(envelope, name === "rpc.cancel" ? undefined : REQUEST_CANCELLED);
      respond(undefined);
      return;
    }

    const link = this.#link;
    const size = heldSize(text);
    let call: IncomingCall | undefined;
    let cancelFault: Fault | undefined;
    const cancel = (fault: Fault | undefined): void => {
      cancelFault = fault;
      call?.abort(new RpcError(Status.Cancelled, "The caller cancelled the call"));
    };
    const answer = (write: (idText: string) => string): void => {
      if (idText !== undefined) {
        if (this.#cancels.get(idText) === cancel) this.#cancels.delete(idText);
        respond(write(idText), (fault) => errorResponse(idText, fault, isVersion1));
      }
      this.#hold(-size);
    };
    const exchange: CalleeExchange<JsonRpcPayload> = {
      format: this.#format,
      reply: (status, payload, statusName = "") =>
        answer((id) => response(id, status, statusName, payload as string, isVersion1)),
      fail(error) {
        // Nobody else will learn that this notification did not run.
        if (idText === undefined && error.status !== Status.HandlerFailed) {
          const level = error.status === Status.UnknownMethod ? "debug" : "warn";
          log(link.endpoint.logger, level, { peer: link.address, method: name, err: error }, "A notification failed");
        }
        answer((id) => errorResponse(id, cancelFault ?? systemFault(error), isVersion1));
      },
      sendMetadata: (metadata) => delivery.sendMetadata?.(metadata),
    };
    this.#hold(size);
    if (idText !== undefined) this.#cancels.set(idText, cancel);
    const head: CallHead = {
      name,
      kind: idText === undefined ? "notify" : "unary",
      metadata: delivery.metadata?.(),
      timeoutMs: idText === undefined ? undefined : delivery.timeoutMs,
    };
    call = new IncomingCall(link, exchange, head, { envelope, name: "params" });
    if (delivery.refusal === undefined) link.receive(call);
    else call.abort(delivery.refusal);
    if (idText === undefined) respond(undefined);
  }

  /** Takes a list of ids, or `{ id }`. */
  #cancel({ members: { params }, text, refusal }: Envelope, fault: Fault | undefined): void {
    if (refusal !== undefined || !params) return;
    const paramsText = memberOf(text, "params") as string;
    for (const id of isObject(params) ? [memberOf(paramsText, "id") ?? ""] : (partsOf(paramsText) ?? [])) {
      this.#cancels.get(id.startsWith('"') ? JSON.stringify(JSON.parse(id)) : id)?.(fault);
    }
  }

  #hold(change: number): void {
    this.heldBytes += change;
    this.#link.buffer(change);
    if (change < 0) this.#onRelease?.();
  }
}

function tooMuchToHold(limit: number): Fault {
  return systemFault(new RpcError(Status.TooLarge, `The responses of a batch are over maxHeldBytes (${limit})`));
}

function idTextOf({ members: { id }, text, refusal }: Envelope): string {
  if (typeof id === "string") return JSON.stringify(id);
  // An outline's text has not been checked, except for its scalars.
  return typeof id === "object" && refusal !== undefined ? "null" : onOneLine(memberOf(text, "id") as string);
}

function response(id: string, status: number, statusName: string, payload: string, isVersion1: boolean): string {
  if (status !== Status.Ok) return errorResponse(id, statusFault(status, statusName, payload || undefined), isVersion1);
  // Go's client takes a null result for an error.
  if (isVersion1) return `{"id":${id},"result":${payload || "{}"},"error":null}`;
  return `{"jsonrpc":"2.0","id":${id},"result":${payload || "null"}}`;
}
