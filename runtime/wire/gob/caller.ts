// The calls that this end makes.

import { type Answer, LONGEST_HEAD, ownAnswerIn } from "../../codec/error-text.js";
import { looseText } from "../../codec/utf8.js";
import type { Method, OutgoingPort } from "../../contracts.js";
import { invalid } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import type { Arrived } from "./encoding/decoder.js";
import { checkCarried, gobTypeOf } from "./encoding/describe.js";
import type { Integer } from "./encoding/numbers.js";
import { STRING } from "./encoding/types.js";
import type { Checked } from "./format.js";
import type { Header } from "./header.js";
import { DID_NOT_RUN, type Session } from "./session.js";

const UNKNOWN_METHOD = /^rpc2?: (can't find (method|service)|service\/method request ill-formed)/;

export class Caller {
  readonly #session: Session;
  readonly #open = new Map<Integer, OutgoingPort>();
  #nextSeq: number;

  constructor(session: Session) {
    this.#session = session;
    this.#nextSeq = session.dialect.isTwoWay ? 1 : 0;
  }

  get isWaiting(): boolean {
    return this.#open.size > 0;
  }

  send(call: OutgoingPort): void {
    const { dialect, format, encoder, outbox } = this.#session;
    const { name, kind, request } = call.method;
    // rpc2 would take it for a response.
    if (name === "") throw invalid("name", "must not be empty");
    checkCarried(call.method);
    const seq = kind === "notify" ? 0 : this.#nextSeq++;
    // Neither protocol has a cancel, so the call runs on, and its answer is dropped.
    const { json } = call.attach({ flow: undefined, cancel: () => this.#open.delete(seq) }, format) as Checked;
    if (kind !== "notify") this.#open.set(seq, call);
    call.sending();
    encoder.encode(dialect.request, { ServiceMethod: name, Method: name, Seq: seq });
    encoder.encode(gobTypeOf(request), json);
    if (kind === "notify") outbox.whenRoom(() => call.written());
    else call.written();
    this.#session.readOn();
  }

  receive({ seq, error }: Header, value: Arrived): void {
    const { link, dialect, format } = this.#session;
    const call = this.#open.get(seq);
    this.#open.delete(seq);
    if (call === undefined) {
      const isAboutNotification = dialect.isTwoWay && seq === 0 && error.length > 0;
      if (isAboutNotification)
        link.log("warn", "The peer refused a notification", { reason: looseText(error.subarray(0, LONGEST_HEAD)) });
      return;
    }
    if (error.length === 0) {
      call.receiveReply(Status.Ok, value);
      return;
    }
    const { status, payload } = readError(error, value, call.method);
    if (status !== Status.Unavailable) {
      call.receiveReply(status, payload);
      return;
    }
    // One of ours that is closing, so new calls look for another.
    link.retire(undefined);
    call.failAttempt("refused", format.decodeFailure(status, payload, call.method.name));
    link.drain();
  }
}

function readError(text: Uint8Array, value: Arrived, method: Method): Answer {
  const own = ownAnswerIn(text, method);
  const isRefusal = own?.status === Status.Busy || own?.status === Status.Unavailable;
  // A string is a zero, its length and its bytes.
  if (
    own !== undefined &&
    (!isRefusal || (value.type === STRING && looseText(value.bytes.subarray(2)) === DID_NOT_RUN))
  )
    return own;
  const isUnknown = UNKNOWN_METHOD.test(looseText(text.subarray(0, LONGEST_HEAD)));
  return { status: isUnknown ? Status.UnknownMethod : Status.HandlerFailed, payload: text };
}
