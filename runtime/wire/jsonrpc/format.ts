import type { Codec, ValueLimits } from "../../codec/codec.js";
import { fromJsonValue, parseJson, toJsonText } from "../../codec/json.js";
import { opaque } from "../../codec/untyped.js";
import { decodeUtf8, utf8Encoder } from "../../codec/utf8.js";
import type { Method, PayloadFormat } from "../../contracts.js";
import type { RpcError } from "../../errors/rpc-error.js";
import { failureOf, type PeerFault } from "./errors.js";
import { memberOf, onOneLine } from "./json-text.js";
import { type Envelope, reparseEnvelope } from "./message.js";
import { readBareParams, readParams } from "./params.js";

/** The `params` or `result` of an envelope that has arrived. */
interface Member {
  /** A request that waits is kept as bytes, since its text and its parsed form would take several times as much. */
  readonly envelope: Envelope | Uint8Array;
  readonly name: "params" | "result";
}

/** What this end sends is JSON text, which is empty for no value. */
export type JsonRpcPayload = string | Member | PeerFault;

/** Values as the params, results and error data of JSON-RPC. */
export class JsonRpcFormat implements PayloadFormat<JsonRpcPayload> {
  readonly #limits: ValueLimits;

  constructor(limits: ValueLimits) {
    this.#limits = limits;
  }

  encode(codec: Codec | undefined, value: unknown): string {
    if (codec === undefined) return "";
    if (codec !== opaque) return toJsonText(codec, value, this.#limits);
    const text = decodeUtf8(value as Uint8Array);
    // The text goes into an envelope as it is, so it must be one whole value.
    if (text !== "") parseJson(text, this.#limits);
    return onOneLine(text);
  }

  decode(codec: Codec | undefined, payload: JsonRpcPayload, requestOf?: Method): unknown {
    const limits = this.#limits;
    if (typeof payload === "string" || !("envelope" in payload)) {
      if (codec === opaque) return utf8Encoder.encode(typeof payload === "string" ? payload : untypedText(payload));
      const text = typeof payload === "string" ? payload : payload.data;
      return codec && fromJsonValue(codec, text ? parseJson(text, limits) : codec.positions && {}, limits);
    }
    const { name } = payload;
    const envelope = payload.envelope instanceof Uint8Array ? reparseEnvelope(payload.envelope) : payload.envelope;
    const { members, refusal } = envelope;
    if (refusal !== undefined) throw refusal;
    if (codec === undefined) return undefined;
    if (codec === opaque) return utf8Encoder.encode(memberOf(envelope.text, name) ?? "");
    if (name === "result") return fromJsonValue(codec, members.result, limits);
    if (requestOf?.bareParams) return readBareParams(codec, members.params, limits);
    return readParams(codec, members.params, members.jsonrpc !== "2.0", limits);
  }

  decodeFailure(_status: number, payload: JsonRpcPayload, methodName: string): RpcError {
    const fault = payload as PeerFault;
    const { data } = fault;
    let details: unknown;
    try {
      details = data && parseJson(data, this.#limits);
    } catch {
      // What looked like data in a 1.0 error was only text.
      details = data;
    }
    return failureOf(fault, details, methodName);
  }
}

export function compacted(payload: JsonRpcPayload): JsonRpcPayload {
  const { envelope, name } = payload as Member;
  if (envelope instanceof Uint8Array) return payload;
  const { refusal, text } = envelope;
  return { envelope: refusal === undefined ? utf8Encoder.encode(text) : { members: {}, text: "", refusal }, name };
}

/** An error that is not an application's and has no data gives its message, as a system error on Petrel does. */
function untypedText({ status, message, data }: PeerFault): string {
  return data ?? (status > 1024 && status < 65000 ? "" : JSON.stringify({ message }));
}
