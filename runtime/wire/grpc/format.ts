import { binaryEncoding } from "../../codec/binary.js";
import type { Codec, ValueLimits } from "../../codec/codec.js";
import { opaque } from "../../codec/untyped.js";
import { looseText } from "../../codec/utf8.js";
import type { PayloadFormat } from "../../contracts.js";
import { RpcError } from "../../errors/rpc-error.js";
import { asMessage, type ProtoCodec } from "../../protobuf/method.js";

/** Values as protobuf's messages. ProtoJSON is made from those as they leave, and turned into those as they arrive. */
export class ProtobufFormat implements PayloadFormat<Uint8Array> {
  readonly #limits: ValueLimits;

  constructor(limits: ValueLimits) {
    this.#limits = limits;
  }

  encode(codec: Codec | undefined, value: unknown): Uint8Array {
    return binaryEncoding.encode(codec === opaque ? codec : asMessage(codec), value, this.#limits);
  }

  decode(codec: Codec | undefined, payload: Uint8Array): unknown {
    return binaryEncoding.decode(codec === opaque ? codec : asMessage(codec), payload, this.#limits);
  }

  /** Only an untyped call comes this way, and the payload of its failure is the message. */
  decodeFailure(status: number, payload: Uint8Array): RpcError {
    return new RpcError(status, looseText(payload));
  }
}

export type ProtoJson = Pick<typeof import("../../protobuf/json.js"), "toJsonBytes" | "fromJsonBytes">;

let protoJson: ProtoJson | undefined;

/** ProtoJSON needs a protobuf library, which nothing else here does. Gives no promise once that has been loaded. */
export function loadProtoJson(): Promise<void> | undefined {
  if (protoJson !== undefined) return undefined;
  return import("../../protobuf/json.js").then((loaded) => {
    protoJson = loaded;
  });
}

/** A message as it travels. `json` is its type if that is as ProtoJSON. Both throw `Invalid`. */
export function toWire(json: ProtoCodec | undefined, message: Uint8Array): Uint8Array {
  return json === undefined ? message : (protoJson as ProtoJson).toJsonBytes(json, message);
}

export function fromWire(json: ProtoCodec | undefined, bytes: Uint8Array, limits: ValueLimits): Uint8Array {
  return json === undefined ? bytes : (protoJson as ProtoJson).fromJsonBytes(json, bytes, limits);
}
