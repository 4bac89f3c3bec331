import { reported } from "../../codec/check.js";
import type { Codec, JsonValue } from "../../codec/codec.js";
import { failureFrom } from "../../codec/error-text.js";
import { fromJsonValue, parseJson, toJsonValue } from "../../codec/json.js";
import { opaque } from "../../codec/untyped.js";
import { decodeUtf8, encodeUtf8 } from "../../codec/utf8.js";
import type { Limits, Method, PayloadFormat } from "../../contracts.js";
import type { RpcError } from "../../errors/rpc-error.js";
import { NO_BYTES } from "../../transport/byte-reader.js";
import type { Arrived } from "./encoding/decoder.js";
import { checkCarried, gobTypeOf } from "./encoding/describe.js";
import { GobReader } from "./encoding/numbers.js";
import { BYTES, type GobType } from "./encoding/types.js";
import { ValueReader } from "./encoding/value-reader.js";

/** A value that has been checked. It becomes gob only as it leaves, since a status's details leave as JSON in an error. */
export interface Checked {
  readonly codec: Codec | undefined;
  readonly json: JsonValue;
}

/** The bytes are the data of an error's text. */
export type Payload = Checked | Arrived | Uint8Array;

export class GobFormat implements PayloadFormat<Payload> {
  readonly #limits: Limits;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  encode(codec: Codec | undefined, value: unknown): Checked {
    return { codec, json: codec === undefined ? {} : toJsonValue(codec, value, this.#limits) };
  }

  decode(codec: Codec | undefined, payload: Payload, requestOf?: Method): unknown {
    // Before the handler runs, rather than when its response cannot be sent.
    if (requestOf !== undefined) checkCarried(requestOf);
    if (codec === undefined) return undefined;
    const limits = this.#limits;
    if (payload instanceof Uint8Array) {
      return codec === opaque
        ? new Uint8Array(payload)
        : fromJsonValue(codec, parseJson(decodeUtf8(payload), limits), limits);
    }
    if ("json" in payload) return fromJsonValue(codec, payload.json, limits);
    if (codec === opaque && payload.type !== BYTES) return encodeUtf8(JSON.stringify(this.#read(payload, undefined)));
    return fromJsonValue(codec, this.#read(payload, gobTypeOf(codec)), limits);
  }

  decodeFailure(status: number, payload: Payload, methodName: string): RpcError {
    return failureFrom(status, payload as Uint8Array, methodName, this.#limits);
  }

  #read({ type, types, bytes }: Arrived, own: GobType | undefined): JsonValue {
    try {
      const reader = new ValueReader(new GobReader(bytes), types, this.#limits);
      return own === undefined ? reader.untyped(type, this.#limits.maxPayload) : reader.whole(type, own);
    } catch (error) {
      throw reported(error);
    }
  }
}

/** What a status carries, as the data of an error's text. */
export function errorData({ codec, json }: Checked): Uint8Array {
  if (codec === undefined) return NO_BYTES;
  return codec === opaque ? Buffer.from(json as string, "base64") : encodeUtf8(JSON.stringify(json));
}
