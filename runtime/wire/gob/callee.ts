// The calls that this end serves.

import { statusText, systemText } from "../../codec/error-text.js";
import type { CalleeExchange } from "../../contracts.js";
import { busy } from "../../errors/refusals.js";
import { didNotRun, type RpcError } from "../../errors/rpc-error.js";
import { Status, statusName } from "../../errors/status.js";
import { NO_BYTES, unpinned } from "../../transport/byte-reader.js";
import type { Arrived } from "./encoding/decoder.js";
import { gobTypeOf } from "./encoding/describe.js";
import type { Sendable } from "./encoding/encoder.js";
import { type GobType, NOTHING, STRING } from "./encoding/types.js";
import { type Checked, errorData, type Payload } from "./format.js";
import type { Header } from "./header.js";
import { DID_NOT_RUN, type Session } from "./session.js";

/** About what a call takes besides its request. */
const CALL_OVERHEAD = 512;

export class Callee {
  readonly #session: Session;
  /** Those that await an answer. */
  readonly #open = new Set<Header>();
  #heldBytes = 0;

  constructor(session: Session) {
    this.#session = session;
  }

  get isFull(): boolean {
    return this.#heldBytes >= this.#session.link.limits.maxHeldBytes;
  }

  receive(header: Header, request: Arrived): void {
    const { link } = this.#session;
    const name = header.method;
    const kind = this.#isNotification(header) ? "notify" : "unary";
    const size = request.bytes.length + name.length;
    const refusal = this.isFull ? busy(`maxHeldBytes (${link.limits.maxHeldBytes})`) : undefined;
    this.#heldBytes += size + CALL_OVERHEAD;
    this.#open.add(header);
    /** Returns whether an answer is wanted. */
    const end = (): boolean => {
      this.#heldBytes -= size + CALL_OVERHEAD;
      this.#session.readOn();
      return this.#open.delete(header) && kind === "unary" && !link.ended;
    };
    const exchange: CalleeExchange<Payload> = {
      flow: undefined,
      compact: (payload) => ({ ...(payload as Arrived), bytes: unpinned((payload as Arrived).bytes) }),
      sendMetadata() {},
      reply: (status, payload, declared) => {
        if (!end()) return;
        const checked = payload as Checked;
        if (status === Status.Ok) this.#answer(header, NO_BYTES, gobTypeOf(checked.codec), checked.json);
        else
          this.#answer(
            header,
            statusText(declared?.name ?? statusName(status), status, errorData(checked)),
            NOTHING,
            {},
          );
      },
      fail: (error) => {
        if (end()) this.refuse(header, error);
        const isUnlogged = kind === "notify" && error.name !== "HandlerFailed";
        if (isUnlogged) link.log("warn", "A notification was dropped", { err: error, method: name });
      },
    };
    link.receive({ name, kind, metadata: undefined, timeoutMs: undefined, size, refusal }, request, exchange);
  }

  refuse(header: Header, error: RpcError): void {
    if (this.#isNotification(header)) return;
    const text = systemText(error, this.#session.dialect.unknownMethod + header.method);
    if (didNotRun(error)) this.#answer(header, text, STRING, DID_NOT_RUN);
    else this.#answer(header, text, NOTHING, {});
  }

  /** With no handshake, a link that is turned away can say why only to the calls that have come on it. */
  refuseAll(cause: RpcError): void {
    for (const header of this.#open) this.refuse(header, cause);
    this.#open.clear();
  }

  #isNotification({ seq }: Header): boolean {
    return this.#session.dialect.isTwoWay && seq === 0;
  }

  #answer({ method, seq }: Header, error: Uint8Array, type: GobType, value: Sendable): void {
    const { dialect, encoder } = this.#session;
    encoder.encode(dialect.response, { ServiceMethod: method, Seq: `${seq}`, Error: error });
    encoder.encode(type, value);
  }
}
