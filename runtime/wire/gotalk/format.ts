import { binaryEncoding } from "../../codec/binary.js";
import type { Codec, ValueLimits } from "../../codec/codec.js";
import { failureFrom } from "../../codec/error-text.js";
import { fromJsonValue, parseJson, toJsonText } from "../../codec/json.js";
import { decodeUtf8, encodeUtf8 } from "../../codec/utf8.js";
import type { PayloadFormat } from "../../contracts.js";
import type { RpcError } from "../../errors/rpc-error.js";

/** Values as JSON, which is gotalk's custom. A payload that is all `bytes` goes as it is. */
export class GotalkFormat implements PayloadFormat<Uint8Array> {
  readonly #limits: ValueLimits;

  constructor(limits: ValueLimits) {
    this.#limits = limits;
  }

  encode(codec: Codec | undefined, value: unknown): Uint8Array {
    if (codec?.raw === "bytes") return binaryEncoding.encode(codec, value, this.#limits);
    // Go's typed calls cannot read an empty payload.
    return encodeUtf8(codec ? toJsonText(codec, value, this.#limits) : "null");
  }

  decode(codec: Codec | undefined, payload: Uint8Array): unknown {
    if (codec === undefined || codec.raw === "bytes") return binaryEncoding.decode(codec, payload, this.#limits);
    const json = payload.length === 0 ? null : parseJson(decodeUtf8(payload), this.#limits);
    // No argument is `null`, which for a message means that it has no fields.
    return fromJsonValue(codec, json ?? (codec.positions ? {} : null), this.#limits);
  }

  decodeFailure(status: number, payload: Uint8Array, methodName: string): RpcError {
    return failureFrom(status, payload, methodName, this.#limits);
  }
}
