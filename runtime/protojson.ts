// ProtoJSON, protobuf's own JSON form, for the messages that `export proto` writes.
import { defaultValueLimits } from "./codec/check.js";
import type { JsonValue } from "./codec/codec.js";
import type { ProtoType } from "./codec/proto-shape.js";
import { binaryToJson, type JsonType, jsonToBinary, jsonTypeOf } from "./protobuf/json.js";
import { notGenerated } from "./protobuf/method.js";
import { checkOptionNames } from "./support/options.js";

/** What generated code exports under the name of a message or a union. */
interface Generated {
  readonly "~proto"?: ProtoType | undefined;
}

interface ToProtoJsonOptions {
  /** What an `Any` may hold, besides the well-known types and those that the message itself reaches. */
  readonly types?: readonly Generated[] | undefined;
}

interface FromProtoJsonOptions extends ToProtoJsonOptions {
  /** Passes over unknown fields, and reads an unknown enum name as the fallback. Otherwise each is `Invalid`. */
  readonly ignoreUnknownFields?: boolean | undefined;
}

/** Checks a value and gives its ProtoJSON, ready for `JSON.stringify`. Throws `Invalid`. */
export function toProtoJson<Input>(
  type: Generated & { encode(value: Input): Uint8Array },
  value: NoInfer<Input>,
  options: ToProtoJsonOptions = {},
): JsonValue {
  checkOptionNames(options, ["types"]);
  return binaryToJson(resolve(type, options), type.encode(value));
}

/** Checks parsed ProtoJSON and gives its value. Throws `Invalid`. */
export function fromProtoJson<Value>(
  type: Generated & { decode(bytes: Uint8Array): Value },
  json: unknown,
  options: FromProtoJsonOptions = {},
): Value {
  checkOptionNames(options, ["types", "ignoreUnknownFields"]);
  const { ignoreUnknownFields = false } = options;
  return type.decode(jsonToBinary(resolve(type, options), json, defaultValueLimits, ignoreUnknownFields));
}

function resolve(type: Generated, { types = [] }: ToProtoJsonOptions): JsonType {
  return jsonTypeOf(shapeOf(type), types.map(shapeOf));
}

function shapeOf(type: Generated): ProtoType {
  if (type["~proto"] === undefined) throw notGenerated("this message", "ProtoJSON");
  return type["~proto"];
}
